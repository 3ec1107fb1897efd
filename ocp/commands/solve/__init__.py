"""`ocp solve`."""
