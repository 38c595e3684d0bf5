"""An effect as text: the sentence, the reasons to doubt it, and the other figures."""

from robusttree.analysis.effects.effect_words import Amounts, level_text, unit_of
from robusttree.analysis.effects.records import PROBABILITY, EffectRow, EffectView
from robusttree.report.text.listings import Listing, Passage
from robusttree.report.text.numbers import amount_text, p_value_text

ESTIMATED = "This effect is estimated, not proved. The data cannot show that what is assumed is true."


def comparison_name(row: EffectRow, view: EffectView) -> str:
    change = "one unit more" if row.value is None else f"{row.value} against {row.reference}"
    return f"{change}, on {row.state}" if len({each.state for each in view.comparisons}) > 1 else change


def _ratio_text(ratio: float | None, row: EffectRow) -> str:
    """With more digits where one unit does little."""
    if ratio is None:
        return "–"
    width = (row.ratio_upper or 0) - (row.ratio_lower or 0)
    return f"{ratio:,.{next((k for k in range(2, 8) if width > 5 * 10**-k), 8)}f}"


def _about_ratio(row: EffectRow, view: EffectView) -> tuple[str, ...]:
    if row.ratio is None:
        return ()
    ratio, lower, upper = (_ratio_text(x, row) for x in (row.ratio, row.ratio_lower, row.ratio_upper))
    digits, nearest = 1 if abs(row.estimate) >= 0.002 else 3, row.e_value_of_interval or 1
    own, other = (f"{min(x, 1):.{digits}%}" for x in (row.mean, row.reference_mean))
    of_interval = f"To bring the interval to no effect, {nearest:.2f} would do."
    return (
        f"That is a probability of {own} against {other}, a risk ratio of {ratio} ({level_text(view.level)} {lower} to "
        f"{upper}).",
        f"Its E-value is {row.e_value:.2f}: a common cause that was left out could explain it away with a risk ratio "
        "of that size with both the cause and the outcome, and not if both are smaller. "
        + (of_interval if nearest > 1 else "The interval allows for no effect as it is."),
    )


def _table(view: EffectView) -> Listing:
    has_ratios, rows = view.scale == PROBABILITY, []
    for row in view.comparisons:
        amounts = Amounts(row, view.scale)
        ratios = [_ratio_text(row.ratio, row), f"{row.e_value:.2f}" if row.e_value else "–"] * has_ratios
        figures = amounts.of(row.estimate), amounts.interval, p_value_text(row.p_value), amounts.of(row.unadjusted)
        rows.append((*figures, *ratios, amount_text(row.n), comparison_name(row, view)))
    header = (
        "effect",
        level_text(view.level),
        "p-value",
        "unadjusted",
        *["ratio", "E-value"] * has_ratios,
        "n",
        "comparison",
    )
    unit = f", in{unit_of(view.scale)}" if unit_of(view.scale) else ""
    return Listing(f"{'All comparisons' if len(rows) > 1 else 'In figures'}{unit}", header, rows)


def describe_effect(view: EffectView) -> list[Passage]:
    page: list[Passage] = [
        view.sentence,
        tuple(f"Warning: {text}" for text in view.warnings),
        _about_ratio(view.comparisons[0], view),
        _table(view),
        ESTIMATED,
    ]
    return [part for part in page if part]
