"""Sentences, their kinds and their order."""
