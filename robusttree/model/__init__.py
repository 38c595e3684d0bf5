"""A fitted network: its tables, inference and sampling."""
