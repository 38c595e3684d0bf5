"""From bytes and frames to cells: one module a format, and finding the header."""
