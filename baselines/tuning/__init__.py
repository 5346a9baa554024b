"""Fit a rule's numeric arguments, on episodes that no comparison and no suite plays."""
