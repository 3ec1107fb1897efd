"""`ocp fit`."""
