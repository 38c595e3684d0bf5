"""Runs the stages on counts, and gives plain records with the columns' names in them."""
