"""The published results, recomputed through the public API."""
