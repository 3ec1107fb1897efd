"""`ocp hindsight`."""
