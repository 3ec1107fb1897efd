"""A problem made ready for numerical work, and the paths that answer it."""
