"""One HTML file to explore and share. It needs no network, and holds no rows."""
