"""Two columns, given others: whether they are still linked, and how strongly. It works on bare arrays."""
