"""`ocp supply`."""
