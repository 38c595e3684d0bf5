"""A whole Bayesian network, found by a search over the orders of the columns. It is estimated, and nothing is proved.

    scored_rows  each column becomes a category, or a number with normal scores
    filling      missing cells are filled, so that all networks are scored on the same rows
    candidates   which columns may be parents of which, and what an arc costs
    score        the rows as the arrays of the compiled ``core``
    search       the best order from several starts, and networks drawn around it
    arc_checks   arcs that only the filled cells or a bend (``bends``) support are forbidden
    links        a link's strength given other columns

Columns go by their index in the pair tables. ``analysis/network`` runs these stages, and gives the columns names.
"""
