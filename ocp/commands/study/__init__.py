"""`ocp study`."""
