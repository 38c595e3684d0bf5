"""From cells to codes: what a column is, its states, its bins, and the notes on that."""
