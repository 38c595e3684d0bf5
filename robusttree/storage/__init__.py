"""Stored JSON: one module a format, each with its writer and its reader. Files are written whole or not at all."""
