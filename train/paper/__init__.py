"""The evaluation section of the paper, run again."""
