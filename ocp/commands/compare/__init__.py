"""`ocp compare`."""

MESHES = (10, 20, 40, 80, 160, 320)
