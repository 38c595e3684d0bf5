"""The screen for dependence on counts, with all that their design needs."""

from robusttree.data.counting.kept_rows import RowsGone
from robusttree.data.counting.record import CountRecord
from robusttree.errors import InputError
from robusttree.pairs.all_pairs import Pairs
from robusttree.pairs.intraclass import measure_intraclass
from robusttree.pairs.screen.candidates import Screen, screen_again_with_own_effects, screen_pairs


def screen_counts(counts: CountRecord, screen: Screen) -> Pairs:
    """Run the screen, allowing for the clusters if there are any."""
    if (clusters := counts.tallies.clusters) is None:
        return screen_pairs(counts.tables, screen)
    flag = "--cluster" if counts.options.time is None else "--time"
    if clusters.keys is not None and len(clusters.keys) + min(clusters.lacking, len(clusters.keys)) < 2:
        found = "only one value" if len(clusters.keys) else "no value"
        raise InputError(f"{flag}: the column {counts.options.grouping!r} has {found}. It takes at least two clusters.")
    try:
        pairs = screen_pairs(counts.tables, screen, measure_intraclass(counts.tables, counts.coded_rows, clusters))
        return screen_again_with_own_effects(counts.tables, counts.coded_rows, pairs, screen)
    except RowsGone as error:
        raise InputError(f"{flag} needs the rows, but {error}. Learn from the file or the frame itself.") from None
