"""How likely each pair is to be in the Chow–Liu tree of the population that the rows were drawn from.

A verdict is proved, and is about priors. A confidence is estimated, and is about samples: the weights of the pairs are
drawn from a Gaussian around their jackknife estimates, and the confidence is the share of draws whose best tree holds
the pair.
"""
