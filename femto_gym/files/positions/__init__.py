"""Tables of sites and users: `columns` gives roles, and `points` and `details` read them."""
