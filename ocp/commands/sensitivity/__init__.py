"""`ocp sensitivity`."""
