"""A whole Bayesian network, found by a search over the orders of the columns. It is estimated, and nothing is proved.

Columns go by their index in the pair tables. A set of columns is an integer, with a bit for each.
"""
