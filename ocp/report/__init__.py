"""Results for people: figures, terminal tables and the HTML page."""
