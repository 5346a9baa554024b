"""The command line's side of a training run: its flags, and the commands that it recommends."""
