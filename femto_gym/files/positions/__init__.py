"""Tables of sites and users: `columns` gives roles, and `points` and `details` read them.

`repeats` finds rows that are one site, and `district` makes a Layout of the rows that are kept.
"""
