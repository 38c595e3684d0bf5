"""Reproducible studies from config files."""
