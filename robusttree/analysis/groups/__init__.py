"""Contrasts: the groups of rows, and the links that differ between them."""
