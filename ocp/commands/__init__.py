"""The public functions and their results, one module for each command."""
