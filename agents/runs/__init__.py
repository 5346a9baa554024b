"""Training runs: their settings, validation, checkpoints and folder."""
