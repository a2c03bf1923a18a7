"""Other questions, put as flow problems."""
