"""Tables and arrays of links, read in three steps.

1. `columns` decides what each column is, and `meaning` what the values are.
2. `plausibility` checks them as radio data, and `radio_maps` that they are no grid of places.
3. `reading` makes the networks, and says what was read.
"""
