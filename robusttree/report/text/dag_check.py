"""A user's DAG in words: the verdict of its check, the links that would mend it, and its arcs."""

from robusttree import defaults
from robusttree.analysis.network.records import ASSUMED, NetworkView
from robusttree.analysis.network.structure import MOST_MISSING, WEAKEST_MISSING, Check, DagCheck, MissingLink
from robusttree.analysis.wording.sentences import strength_interval, strength_text
from robusttree.errors import plural
from robusttree.names import edge_name
from robusttree.report.text.first_screen import Room, and_more
from robusttree.report.text.listings import Listing, Passage
from robusttree.report.text.numbers import amount_text, p_value_text, turned_text

NOT_SHOWN = "not shown by the data"
_NAMED_IN_THE_VERDICT = 3


def _independences(number: int) -> str:
    return plural(number, "independence")


def verdict(view: NetworkView) -> list[str]:
    """The first sentence is the verdict, and the others say what it rests on."""
    check = view.check
    assert check is not None
    if check.contradicted:
        sentences = _contradicted(view, check)
    elif check.unseen:
        typical, worst = check.unseen
        for_some = f", and for some pairs one of {worst:.2f}" if worst > 1.25 * typical else ""
        sentences = [
            f"The data does not contradict this DAG, in {plural(len(check.checks), 'test')}.",
            f"A missing link with a strength under about {typical:.2f} could have gone unseen{for_some}.",
            "This proves no direction: other DAGs, with arrows turned round, may fit as well.",
        ]
    elif check.untestable or check.left_out:
        sentences = ["This DAG could not be checked against the data."]
    else:
        sentences = ["No data can contradict this DAG: it leaves every pair of columns free to be linked."]
    limits = (
        (check.untestable, "could not be tested, for lack of rows or because other columns determine one of the two"),
        (check.left_out, "had to be left out to limit the time; those pairs are the least linked by themselves"),
    )
    sentences += [f"{_independences(number)} {why}." for number, why in limits if number]
    if check.inseparable and check.checks:
        sentences.append(f"Hidden nodes join {plural(check.inseparable, 'pair')} of columns, which no test can cover.")
    return sentences


def _contradicted(view: NetworkView, check: DagCheck) -> list[str]:
    links, failed = check.missing_links, len(check.contradicted)
    rests_on = (
        f"A DAG implies that some pairs of columns are independent among rows that agree on certain others. Of "
        f"{plural(len(check.checks), 'such test')}, {failed:,} {'fails' if failed == 1 else 'fail'}."
    )
    if not links:
        is_weak = max(each.strength for each in check.contradicted) < WEAKEST_MISSING
        how = (
            f"only by weak links: none has a strength of {WEAKEST_MISSING}"
            if is_weak
            else "no single link would clearly mend it"
        )
        return [f"The data contradicts this DAG, but {how}.", rests_on]
    names = [edge_name(view.short[x.u], view.short[x.v]) for x in links[:_NAMED_IN_THE_VERDICT]]
    more = f" and {len(links) - len(names)} more" if len(links) > len(names) else ""
    lacks = f"the link {names[0]}" if len(links) == 1 else f"the links {', '.join(names)}{more}"
    added = (
        "that link"
        if len(links) == 1
        else f"{'the first' if len(links) == MOST_MISSING else 'those'} {len(links)} links"
    )
    mended = f"With {added}, {f'{check.left:,} would still fail' if check.left else 'none would'}."
    return [f"The data contradicts this DAG: it lacks {lacks}.", f"{rests_on} {mended}"]


MISSING_TITLE = "Missing links, the strongest first. Each may be an arc either way round, or a hidden common cause"


def missing_row(link: MissingLink, view: NetworkView) -> tuple[str, str, str]:
    return (
        strength_text(link.strength, link.sign),
        p_value_text(link.p_value),
        edge_name(view.short[link.u], view.short[link.v]),
    )


def check_row(check: Check, view: NetworkView) -> tuple[str, str, str]:
    given = f", given {', '.join(view.short[name] for name in check.given)}" if check.given else ""
    return (
        f"{check.strength:.2f}",
        p_value_text(check.p_value),
        edge_name(view.short[check.u], view.short[check.v]) + given,
    )


def describe_check(view: NetworkView, room: Room) -> list[Passage]:
    if view.check is None:
        return []
    page: list[Passage] = [tuple(verdict(view))]
    if links := view.check.missing_links:
        page.append(Listing(MISSING_TITLE, ("strength", "p-value", "link"), [missing_row(x, view) for x in links]))
    if (failed := view.check.contradicted) and (room.is_full or not links):
        rows = [check_row(each, view) for each in failed[: room.undecided]]
        rows += [("", "", more) for more in and_more(len(failed) - len(rows), "test")]
        page.append(
            Listing(f"Tests that fail ({len(failed):,}), the surest first", ("strength", "p-value", "pair"), rows)
        )
    return page


def about_dag(view: NetworkView) -> list[str]:
    sentences = [ASSUMED, "A strength runs from 0 to 1. An arc's is given the other parents of its child."]
    if unsupported := sum(arc.is_unsupported for arc in view.arcs):
        sentences.append(
            f"The data does not show {unsupported:,} of {plural(len(view.arcs), 'arc')}: the p-value is "
            f"{defaults.SIGNIFICANCE} or more. Such an arc may still be real, and weak."
        )
    if view.joined_by_hidden:
        sentences.append("The model joins the columns that hidden nodes connect, and refuses do for them.")
    return sentences


def assumed_arcs(view: NetworkView, room: Room) -> Listing | None:
    """Those that the data does not show are listed, even where others have no room."""
    most = room.kept + room.undecided
    chosen = set(sorted(view.by_strength, key=lambda arc: not arc.is_unsupported)[: most // 2])
    chosen.update([arc for arc in view.by_strength if arc not in chosen][: most - len(chosen)])
    rows = [
        (
            strength_text(arc.weight, arc.sign or 0),
            strength_interval(arc.lower, arc.upper, arc.sign),
            p_value_text(arc.p_value or 0),
            amount_text(arc.n),
            f"{view.short[arc.u]} → {view.short[arc.v]}{f'  ({NOT_SHOWN})' * arc.is_unsupported}{turned_text(arc)}",
        )
        for arc in view.by_strength
        if arc in chosen
    ]
    rows += [("", "", "", "", more) for more in and_more(len(view.arcs) - len(rows), "arc")]
    title = f"Assumed arcs between columns ({len(view.arcs):,}), the strongest first"
    return Listing(title, ("strength", "95% interval", "p-value", "n", "arc"), rows) if rows else None
