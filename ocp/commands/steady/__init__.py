"""`ocp steady`."""
