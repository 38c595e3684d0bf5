"""From files and DataFrames to pair counts: bytes to cells, cells to codes, codes to counts."""
