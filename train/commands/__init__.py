"""One file for each subcommand of `femto`. Their docstrings are the --help text."""
