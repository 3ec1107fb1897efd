"""`ocp sweep`."""
