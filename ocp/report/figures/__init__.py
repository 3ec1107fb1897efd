"""One module of figures for each command."""
