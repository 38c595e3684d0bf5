"""Which direct links differ between groups: those that are left once the neighbours of both ends are allowed for."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from robusttree import defaults
from robusttree.adjusted.group_links import difference_p_value
from robusttree.analysis.groups.splitting import Groups
from robusttree.analysis.named_columns import constraints_on
from robusttree.analysis.named_edges import name_edges
from robusttree.analysis.network.fitting import Training
from robusttree.analysis.network.held_fixed import columns_held_fixed
from robusttree.analysis.network.options import NetworkOptions, knowledge_of
from robusttree.analysis.network.pipeline import prepared, training_and_tree
from robusttree.analysis.network.searching import search_links
from robusttree.analysis.views import FINDING, Difference, DirectLink, GroupStrength
from robusttree.analysis.wording.finding_kinds import RECODE, Roles
from robusttree.analysis.wording.sentences import names_in_words, strength_in_words, where_in
from robusttree.arrays import Array
from robusttree.data.columns.variable import Variable
from robusttree.data.counting.record import CountRecord
from robusttree.data.counting.runner import no_progress
from robusttree.data.threads import one_thread_for_products
from robusttree.errors import plural
from robusttree.names import Pair
from robusttree.notes import Note

_SHARE_OF_POOLED = 0.75  # of the level
_FEWEST_ROWS, _FEWEST_OF_A_STATE = 20, 5  # in each group
_MOST_STATES = 5  # the commonest; all others are one more
_MOST_NAMED = 4  # given columns
_USUALLY = 0.84  # standard errors past the threshold, at which a difference is found four times in five


@dataclass(frozen=True)
class DirectContrast:
    links: list[DirectLink]
    differences: list[Difference]
    summary: str
    notes: list[Note]


@one_thread_for_products()
def contrast_direct_links(groups: Groups) -> DirectContrast:
    """Test the links of the pooled rows, and the pairs that only some group links.

    The pooled network does not depend on how the groups differ, so its links share most of the level. Any other pair
    was picked for standing out in one group, so those pay for all pairs that could have.
    """
    settings, fixed = groups.settings, (groups.by.name, *groups.settings.given)
    training, pooled = _linked_pairs(groups.whole, groups, fixed)
    tables, pairs = training.counts.tables, dict.fromkeys(pooled)
    for counts in groups.counts.values():
        pairs |= dict.fromkeys(_linked_pairs(counts, groups, settings.given)[1])
    level, everyone = settings.significance or defaults.SIGNIFICANCE, math.comb(len(tables.sizes) - len(fixed), 2)
    levels = (
        level * _SHARE_OF_POOLED / max(len(pooled), 1),
        level * (1 - _SHARE_OF_POOLED) / max(everyone - len(pooled), 1),
    )
    codes = training.rows.states[tables.index[groups.by.name]]
    in_groups = [codes == groups.by.states.index(name) for name in groups.counts]
    ends = sorted((tables.index[u], tables.index[v]) for u, v in pairs)
    links, differences, roles = [], [], Roles(training.counts)
    for (u, v), held in columns_held_fixed(training, ends, np.zeros((len(tables.sizes),) * 2, bool)).items():
        given = (*held, *map(tables.index.__getitem__, settings.given))
        links.append(link := _compared(training, (u, v), given, in_groups))
        if link.p_value is not None and link.p_value < levels[(link.u, link.v) not in pooled]:
            sentence = _sentence(link, groups, [tables.variables[k] for k in given])
            kind = RECODE if roles.is_recode(u, v) else FINDING
            differences.append(
                Difference(u=link.u, v=link.v, p_value=link.p_value, sentence=sentence, column=None, kind=kind)
            )
    links.sort(key=lambda link: -max((own.strength for own in link.groups if own), default=0))
    differences.sort(key=lambda each: each.p_value)
    return DirectContrast(links, differences, _summary(links, len(differences), levels[0]), training.sample_notes)


def _linked_pairs(counts: CountRecord, groups: Groups, fixed: tuple[str, ...]) -> tuple[Training, list[Pair]]:
    """Search with the fixed columns as a first tier. Their own links are left out of the result."""
    counts = replace(counts, by_class=None)
    require, forbid = (constraints_on(counts, own) for own in (groups.settings.require, groups.settings.forbid))
    first, others = (tuple(x for x in counts.names if (x in fixed) == is_fixed) for is_fixed in (True, False))
    options = NetworkOptions(tiers=(first, others) if first else (), require=require, forbid=forbid)
    counts = prepared(counts, options)
    training, tree = training_and_tree(counts, options, no_progress)
    named = name_edges(counts, search_links(training, knowledge_of(counts, options), tree.having("kept")))
    return training, [pair for pair in named if set(fixed).isdisjoint(pair)]


def _compared(training: Training, ends: tuple[int, int], given: tuple[int, ...], in_groups: list[Array]) -> DirectLink:
    links, ((u, v),) = training.links, name_edges(training.counts, [ends])
    terms, has_both = links.terms(given), links.rows.known[list(ends)].all(axis=0)
    found, compared = list[GroupStrength | None](), list[Array]()
    for rows in (np.flatnonzero(is_in & has_both) for is_in in in_groups):
        design = links.design.of(rows)
        if design.people < _FEWEST_ROWS + len(given) or not all(_varies(training, k, rows) for k in ends):
            found.append(None)
            continue
        own = links.residuals_on(rows, *ends, terms).strength()
        found.append(GroupStrength(own.value, own.sign, own.lower, own.upper))
        compared.append(rows)
    p_value = None
    if len(compared) > 1:
        first, second = (_shared_terms(training, k, compared) for k in ends)
        if len(first) and len(second):
            p_value = difference_p_value(first, second, terms, links.design, compared)
    names = tuple(training.counts.tables.variables[k].name for k in given)
    return DirectLink(u=u, v=v, given=names, p_value=p_value, groups=tuple(found))


def _varies(training: Training, column: int, rows: Array) -> bool:
    own = training.rows.scores if training.rows.is_number[column] else training.rows.states
    return bool(np.ptp(own[column, rows]) > 0)


def _shared_terms(training: Training, column: int, groups: list[Array]) -> Array:
    """Return a number's scores, or the indicators of the commonest states that every group has enough of."""
    if training.rows.is_number[column]:
        return training.links.lines(column).terms
    states, copies = training.links.filled.states[column], training.links.design.copies
    totals = np.array([np.bincount(states[rows], copies[rows], states.max() + 1) for rows in groups])
    common = [k for k in np.argsort(-totals.sum(axis=0), kind="stable") if totals[:, k].min() >= _FEWEST_OF_A_STATE]
    common = common[:_MOST_STATES]
    if (totals.sum(axis=1) - totals[:, common].sum(axis=1)).min() < _FEWEST_OF_A_STATE:
        common = common[1:]  # the rest is too rare to stand alone, and joins the commonest
    return (states == np.array(common, np.intp)[:, None]).astype(float)


def _sentence(link: DirectLink, groups: Groups, given: list[Variable]) -> str:
    named = names_in_words(given) if 0 < len(given) <= _MOST_NAMED else f"its {len(given)} neighbouring columns"
    parts = [
        f"{strength_in_words(own.strength, own.sign, own.lower, own.upper)} {where_in(groups.by, name)}"
        for name, own in zip(groups.counts, link.groups, strict=True)
        if own
    ]
    opening = f"Given {named}, the" if given else "The"
    return f"{opening} link has a strength of {', '.join(parts[:-1])}, and {parts[-1]}.{_pattern(link)}"


def _pattern(link: DirectLink) -> str:
    """A link of categories can differ where its strength does not."""
    found = [own for own in link.groups if own]
    is_alike = max(own.lower for own in found) <= min(own.upper for own in found) and not all(own.sign for own in found)
    return " It may be which answers go together that differs, more than how strongly." * is_alike


def _errors(links: list[DirectLink]) -> Iterator[float]:
    """Yield for each tested link about the standard error of the gap between its smallest and its largest group."""
    for link in (x for x in links if x.p_value is not None):
        errors = [(own.upper - own.lower) / 3.92 / (1 - min(own.strength, 0.9) ** 2) for own in link.groups if own]
        yield math.hypot(min(errors), max(errors))


def _summary(links: list[DirectLink], found: int, level: float) -> str:
    if not (errors := list(_errors(links))):
        return "Nothing can be compared: no direct link was found whose ends vary in enough rows of two groups."
    among = f"between the groups beyond chance, of {plural(len(errors), 'link')} tested. Any other gap may be chance."
    verdict = (
        f"{plural(found, 'direct link')} differ{'s' * (found == 1)} {among}"
        if found
        else f"No direct link differs {among}"
    )
    if len(errors) < len(links):
        verdict += (
            f" {len(links) - len(errors):,} more could not be compared, as too few rows of a group vary in an end."
        )
    reach = math.tanh((_USUALLY - ndtri(level / 2)) * float(np.median(errors)))
    if reach > 0.6:
        return f"{verdict} The smallest group is too small to tell: even large differences would often be missed."
    return (
        f"{verdict} Groups of this size usually show it if a weak link's strength changes by about "
        f"{max(round(20 * reach), 1) / 20:.2f}. Smaller changes may be missed."
    )
