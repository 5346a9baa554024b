"""Experiments, and the `femto` command that runs them."""
