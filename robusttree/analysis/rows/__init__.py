"""New rows for a model: reading, filling and drawing them."""
