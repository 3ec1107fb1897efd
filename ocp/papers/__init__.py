"""Published results, recomputed through the public API and set beside what was printed."""
