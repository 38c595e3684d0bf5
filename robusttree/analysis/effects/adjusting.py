"""What an effect is adjusted for: what a DAG asks, the earlier tiers, or the user's list. It is never guessed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

from robusttree.analysis.effects.records import BY_DAG, BY_LIST, BY_TIERS, EffectQuestion
from robusttree.analysis.network.options import checked_tiers, names_in, tiers_of
from robusttree.dag.adjustment import Adjustment
from robusttree.dag.graph import Dag
from robusttree.data.counting.record import CountRecord
from robusttree.data.labels import column_name
from robusttree.data.options import as_tuple
from robusttree.errors import InputError, check_fraction, listed, quoted, suggestion
from robusttree.notes import Note


@dataclass(frozen=True)
class Choice:
    columns: list[str]
    chosen_by: str
    notes: list[Note]
    own_tier: Sequence[str] = ()  # the other columns of the cause's tier


def effect_question(
    *,
    cause: object,
    outcome: object,
    dag: Dag | None,
    adjust: object,
    tiers: object,
    reference: object,
    state: object,
    level: float,
    bins: object,
) -> EffectQuestion:
    """Check all that can be checked before any data is read. ``bins`` is None unless the user gave it."""
    check_fraction("level", level)
    ordered = checked_tiers(tiers)
    if dag is None and adjust is None and not ordered:
        raise InputError(
            "Say what to adjust for, since the data cannot tell: a DAG (--dag), what comes before what (--tier), or "
            "the columns (--adjust). For a randomised trial, --no-adjust or adjust=[] adjusts for nothing."
        )
    if ordered and (dag is not None or adjust is not None):
        raise InputError("--tier cannot go with --dag or --adjust. Each says by itself what to adjust for.")
    first = _end(cause, "--cause", "exposure", dag.exposures if dag else (), dag)
    second = _end(outcome, "--outcome", "outcome", dag.outcomes if dag else (), dag)
    if first == second:
        raise InputError(f"{quoted(first)} is both the cause and the outcome.")
    if dag and (paths := Adjustment(dag, first, second)).best() is None:
        raise InputError(
            f"By this DAG, no adjustment gives the effect of {quoted(first)} on {quoted(second)}. The path "
            f"{paths.path_text(paths.open_path(paths.widest))} stays open: it links the two, and is no effect of the "
            "one on the other. Closing it takes a measured column on that path, or a randomised trial."
        )
    has_bands = first in map(column_name, bins) if isinstance(bins, Mapping) else bins is not None
    names = None if adjust is None else tuple(map(column_name, as_tuple(adjust)))
    return EffectQuestion(
        cause=first,
        outcome=second,
        dag=dag,
        adjust=names,
        tiers=ordered,
        reference=reference,
        state=state,
        level=level,
        has_bands=has_bands,
    )


def _end(given: object, flag: str, mark: str, marked: Sequence[str], dag: Dag | None) -> str:
    if given is None and len(marked) != 1:
        has = f"marks {listed(marked)} as" if marked else "marks no node as"
        raise InputError(f"Name one column with {flag}." + (f" The DAG {has} [{mark}]." if dag else ""))
    if isinstance(given, list):
        raise InputError(f"{flag} takes one column, but was given a list.")
    name = marked[0] if given is None else column_name(given)
    if dag and name not in dag.observed:
        what = "is hidden in" if name in dag.hidden else "is no node of"
        raise InputError(f"{flag}: {quoted(name)} {what} the DAG.{suggestion(name, dag.observed)}")
    return name


def columns_to_read(question: EffectQuestion) -> frozenset[str]:
    """If one of these is no column, as a pattern is, then all columns are read."""
    lists = chain(question.adjust or (), *question.tiers)
    parts = (part.strip() for each in lists for part in each.split(","))
    return frozenset([question.cause, question.outcome, *parts, *(question.dag.observed if question.dag else ())]) - {
        ""
    }


def choose_columns(counts: CountRecord, question: EffectQuestion) -> Choice:
    """``counts`` has all columns that were read."""
    ends, dag = (question.cause, question.outcome), question.dag
    if question.tiers:
        return _by_tiers(counts, question)
    paths = Adjustment(dag, *ends) if dag else None
    if question.adjust is None:
        assert paths is not None
        return Choice(paths.best() or [], BY_DAG, list(_no_path_notes(paths)))
    if own := [name for name in ends if name in _spelt_out(question.adjust)]:
        raise InputError(f"--adjust: {quoted(own[0])} is the {'cause' if own[0] == ends[0] else 'outcome'} itself.")
    columns, notes = _matching(counts, question.adjust, "--adjust", ends)
    return Choice(columns, BY_LIST, [*notes, *(_list_notes(paths, columns) if paths else ())])


def _spelt_out(given: Sequence[str]) -> set[str]:
    return {name.strip() for each in given for name in (each, *each.split(","))}


def _matching(
    counts: CountRecord, given: Sequence[str], flag: str, ends: Sequence[str]
) -> tuple[list[str], list[Note]]:
    """A column that only a pattern names is passed over if it cannot be used."""
    variables = {variable.name: variable for variable in counts.variables}
    names, found, named = [*dict.fromkeys([*counts.order, *variables])], list[str](), _spelt_out(given)
    known = [*names, *(source for x in variables.values() for source in x.sources)]
    for name in names_in(given, known, flag):
        found += [name] if name in names else [x.name for x in variables.values() if name in x.sources]
    found = [name for name in dict.fromkeys(found) if name not in ends]
    unusable = [name for name in found if name in counts.skipped and name not in named]
    text = f"{listed(unusable)} cannot be adjusted for as read ({counts.skipped[unusable[0]]})." if unusable else ""
    return [name for name in found if name not in unusable], [Note("doubt", text)] if unusable else []


def _by_tiers(counts: CountRecord, question: EffectQuestion) -> Choice:
    ends = cause, outcome = question.cause, question.outcome
    tier = tiers_of(counts.variables, question.tiers, counts.order)
    if cause not in tier:
        raise InputError(f"--tier: the cause {quoted(cause)} must be in a tier, which says what comes before it.")
    if tier.get(outcome, tier[cause]) < tier[cause]:
        raise InputError(f"--tier: {quoted(outcome)} comes before {quoted(cause)}, so it cannot be an effect of it.")
    earlier, notes = _matching(counts, [*chain(*question.tiers[: tier[cause]])], "--tier", ends)
    return Choice(earlier, BY_TIERS, notes, _matching(counts, question.tiers[tier[cause]], "--tier", ends)[0])


def _no_path_notes(paths: Adjustment) -> Iterator[Note]:
    if not paths.on_causal_paths:
        yield Note(
            "doubt",
            f"In the DAG no path of arrows leads from {quoted(paths.cause)} to {quoted(paths.outcome)}, so it says "
            "that there is no effect. An estimate away from 0 would speak against the DAG.",
        )


def _list_notes(paths: Adjustment, columns: list[str]) -> Iterator[Note]:
    """Say what the DAG makes of the user's own list."""
    yield from _no_path_notes(paths)
    known, faults = [name for name in columns if name in paths.dag.observed], []
    for name in (x for x in known if x in paths.forbidden):
        if name in paths.on_causal_paths:
            what = "a mediator: part of the effect runs through it, and adjusting for it takes that part away"
        elif paths.follows_the_outcome(name):
            what = "a collider: it is an effect of the outcome, and adjusting for it distorts the link"
        else:
            what = "an effect of a mediator, and adjusting for it takes part of the effect away"
        faults.append(f"By the DAG, {quoted(name)} is {what}.")
    if not paths.closes_back_doors(rest := [name for name in known if name not in paths.forbidden]):
        path = paths.open_path(rest)
        if colliders := paths.colliders(path, rest):
            faults.append(
                f"By the DAG, {listed(colliders)} is a collider, a common effect of two others, or follows from one. "
                f"Adjusting for it opens the path {paths.path_text(path)}, which is no effect."
            )
        else:
            faults.append(f"By the DAG, your list leaves open the path {paths.path_text(path)}, which is no effect.")
    if faults:
        best = paths.best()
        yield Note(
            "doubt", f"{' '.join(faults)} Without your list, the DAG adjusts for {listed(best) if best else 'nothing'}."
        )
    if unknown := [name for name in columns if name not in known]:
        yield Note("doubt", f"The DAG does not have {listed(unknown)}, so it cannot say if your list is right.")
    elif not faults:
        yield Note(
            "valid list", "By the DAG, your list closes every other path between the two, and none of the effect."
        )
