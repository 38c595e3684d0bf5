"""A fitted network: its tables, inference and sampling; and a classifier's weighted score."""
