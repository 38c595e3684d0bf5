"""A fitted network, be it a tree or not, and its answers. Columns have names here, and no file is read.

    to fit     cuts, levels → bases → additive_fit, missed_terms → conditionals → pair_checks; or forest_model
    the record nodes, inside fitted_model, with derived columns, follow_ups and answer_rates
    to answer  new_evidence → inference, by buckets or sampling; imputation and settling fill cells
    how sure   intervals, from reliability, which are estimated; and a tree's bounds, which are proved

A column's *levels* are what its probabilities run over: its states, or for a measurement its fine bins.
"""
