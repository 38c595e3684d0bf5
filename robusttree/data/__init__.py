"""From files and DataFrames to pair counts, in three stages: ``formats``, ``columns`` and ``counting``.

The modules beside them serve all three: the options, and how a label or a number is spelt.
"""
