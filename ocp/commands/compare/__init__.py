"""`ocp compare`."""
