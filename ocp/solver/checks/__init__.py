"""What a path must pass to be called optimal."""
