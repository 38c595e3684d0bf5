"""Follow-up questions: columns that are blank by design wherever another column has certain answers."""

import numpy as np

from robusttree import defaults
from robusttree.data.counting.tables import PairTables
from robusttree.pairs.screen.independence import passes

_STRAY_ANSWERS = 0.02  # how often those who were not asked may answer all the same, against everyone
_MOST_TRIED = 5
_LEAST_EXPLAINED = 0.5  # of the blanks in the rows that have the other column


def find_blanks_by_design(tables: PairTables, rows: float) -> list[tuple[int, int]]:
    """Return each such column with the one that best tells when it is blank. ``tables`` are not given a target."""
    firsts = tables.sizes.cumsum() - tables.sizes
    states = np.arange(tables.sizes.sum()) + np.repeat(tables.starts - firsts, tables.sizes)
    totals = tables.joint.diagonal()[states].astype(float)
    known, found = np.add.reduceat(totals, firsts), []
    gappy = np.flatnonzero(known < rows * (1 - 1e-9))
    level = defaults.SIGNIFICANCE / max(len(gappy) * len(known), 1)
    for column in gappy.tolist():
        answered = tables.joint[tables.starts[column] :][: tables.sizes[column]].sum(axis=0)[states]
        blank = np.maximum(totals - answered, 0)
        not_asked = answered <= _STRAY_ANSWERS * totals * known[column] / rows
        explained, all_blanks = np.add.reduceat([blank * not_asked, blank], firsts, axis=1)
        tellers = np.flatnonzero(explained > _LEAST_EXPLAINED * all_blanks + 1e-9 * rows)
        for teller in tellers[np.lexsort((tables.sizes[tellers], -explained[tellers].round(9)))][:_MOST_TRIED].tolist():
            table = np.stack([answered, blank], axis=1)[firsts[teller] :][: tables.sizes[teller], :, None]
            if passes(table, level)[0]:
                found.append((column, teller))
                break
    return found
