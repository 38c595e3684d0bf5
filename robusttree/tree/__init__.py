"""Graphs and settings, and a folder for each question about a pair of columns."""
