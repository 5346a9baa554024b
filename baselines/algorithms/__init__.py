"""One file for each algorithm: a function from a Network to a Schedule."""
