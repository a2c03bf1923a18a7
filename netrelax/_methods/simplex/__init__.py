"""Method `simplex`."""
