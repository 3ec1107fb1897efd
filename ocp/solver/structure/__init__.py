"""Reading the arcs off a direct solution, and inserting and dropping arcs."""
