"""Figures. Importing this package loads matplotlib, so only code that draws imports it."""
