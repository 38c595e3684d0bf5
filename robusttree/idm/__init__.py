"""Robust estimators under the Imprecise Dirichlet Model, on bare arrays of counts. Units are nats.

Theorem and equation numbers refer to M. Hutter, *Robust Estimators under the Imprecise Dirichlet Model*,
IDSIA-03-03, 2003.
"""

from robusttree.idm.credible import CredibleInterval, credible_interval, shortest_normal_interval
from robusttree.idm.entropy import entropy_interval
from robusttree.idm.expansion import Expansion, expand
from robusttree.idm.information import interval_with_gaps, mutual_information_interval, mutual_information_intervals
from robusttree.idm.interval import Interval
from robusttree.idm.separable import chance_interval, separable_interval
from robusttree.idm.variance import posterior_variance

__all__ = [
    "CredibleInterval",
    "Expansion",
    "Interval",
    "chance_interval",
    "credible_interval",
    "entropy_interval",
    "expand",
    "interval_with_gaps",
    "mutual_information_interval",
    "mutual_information_intervals",
    "posterior_variance",
    "separable_interval",
    "shortest_normal_interval",
]
