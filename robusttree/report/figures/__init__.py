"""Figures. Most modules here load matplotlib, so only code that draws imports them."""
