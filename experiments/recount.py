"""Work out every figure of a finding's sentence again, from the table and the words as printed. It is for the sweep.

It uses plain pandas, and none of robusttree's counting. Of the stored result it takes only what a reader is told too:
which two columns a sentence is about, their states, and the order of a scale of words.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd

from robusttree.defaults import NA_MARKERS

NUMBER = r"[-−]?[\d,]*\.?\d+(?:e[-+]?\d+)?"
TYPICAL = f"(?:about )?{NUMBER}"
SHARE = r"\d+%|under 1%|over 99%"
SHARES = (
    rf"Of the (?P<n>[\d,]+) {{group}}, (?P<share>{SHARE}) {{answer}}, against (?P<other>{SHARE}) of the other "
    r"(?P<m>[\d,]+)\."
)
MEDIANS = (
    rf"The median {{then}} is (?P<own>{TYPICAL}) for the (?P<n>[\d,]+) {{group}}, and "
    rf"(?P<other>{TYPICAL}) for the other (?P<m>[\d,]+)\."
)
TREND = (
    rf"{{then}} (?P<way>rises with|falls with rising) {{when}}: its (?P<measure>mean|median) is "
    rf"(?P<start>{TYPICAL}) where that is (?P<low>.+?), and (?P<end>{TYPICAL}) where it is (?P<high>.+?) "
    rf"\((?:ρ = (?P<rho>{NUMBER}), )?(?P<n>[\d,]+) rows(?:, without the codes? (?P<codes>[^)]+))?\)\."
)


class Unchecked(Exception):
    """The sentence is about a column that was joined or split, or whose cells plain pandas does not read."""


def number(text: str) -> float:
    return float(text.replace(",", "").replace("−", "-"))


def as_numbers(cells: pd.Series) -> pd.Series:
    """pandas's own parser can be off in the last digit, which would move a row across a cut."""

    def read(text: str) -> float:
        try:
            return float(text)
        except ValueError:
            return np.nan

    return cells.map({text: read(text) for text in cells.dropna().unique()}).astype(float)


@dataclass(frozen=True)
class Column:
    name: str
    stored: dict
    cells: pd.Series  # text, or NaN

    @property
    def pattern(self) -> str:
        return f"“?{re.escape(self.name)}”?"

    def clause(self, key: str) -> str:
        name = re.escape(self.name)
        return rf"(?:(?:with|have) {name} (?P<{key}>.+?)|(?:who )?answered (?P<{key}_too>.+?) to “{name}”)"

    def numbers(self) -> pd.Series:
        found = as_numbers(self.cells)
        if self.stored.get("bins") and found.count() < self.cells.count():
            raise Unchecked
        return found

    def states(self) -> pd.Series:
        """Cells that differ only in case, or in how a number is written, are one state."""
        states = pd.Series(self.stored["states"], self.stored["states"], dtype=object)
        by_number = states.set_axis(as_numbers(states)).loc[lambda x: x.index.notna() & ~x.index.duplicated()]
        by_case = states.set_axis(states.str.casefold()).loc[lambda x: ~x.index.duplicated()]
        found = self.cells.map(states).astype(object)
        for other in (self.numbers().map(by_number), self.cells.str.casefold().map(by_case)):
            found = found.where(found.notna(), other)
        if (is_lost := found.isna() & self.cells.notna()).any() and "(rare)" not in states:
            raise Unchecked
        return found.mask(is_lost, "(rare)")

    def state(self, label: str) -> str:
        """A long fraction is printed with fewer digits."""
        states = self.stored["states"]
        near = [x for x in states if re.fullmatch(r"-?\d*\.\d{6,}", x) and re.fullmatch(NUMBER, label)]
        if label in states:
            return label
        if found := [x for x in near if is_printed_as(float(x), label)]:
            return found[0]
        raise Unchecked

    def rows_with(self, words: str, runs: list[list[str]]) -> pd.Series:
        """``runs`` has the states from one end of a scale of words to another."""
        if self.stored.get("bins"):
            cuts = re.fullmatch(rf"(?:over ({NUMBER}))?(?: and )?(?:up to ({NUMBER}))?", words := words.strip("“”"))
            if cuts is None:
                return self.numbers() == number(words)
            low, high = (number(x) if x else end for x, end in zip(cuts.groups(), (-np.inf, np.inf), strict=True))
            return ((self.numbers() > low) | (cuts[1] is None)) & (self.numbers() <= high)
        two = re.fullmatch("“(.*)” (or|to) “(.*)”" if words[0] == "“" else r"(\S+) (or|to) (\S+)", words)
        if two is None:
            return self.states() == self.state(words[1:-1] if words[0] == "“" else words)
        ends = [self.state(two[1]), self.state(two[3])]
        if two[2] == "to" and all(re.fullmatch(NUMBER, end) for end in ends):
            return as_numbers(self.states()).between(*sorted(map(number, ends)))
        return self.states().isin(next((run for run in runs if two[2] == "to" and [run[0], run[-1]] == ends), ends))


def is_printed_as(value: float, text: str) -> bool:
    if text.startswith("about "):  # its last zeros are no digits
        text = f"{Decimal(repr(number(text.removeprefix('about ')))).normalize():e}"
    last_digit = 10.0 ** Decimal(text.replace(",", "").replace("−", "-")).as_tuple().exponent
    return bool(abs(value - number(text)) <= last_digit * 0.5001 + 1e-7 * abs(value))


def is_share(value: float, text: str) -> bool:
    if text in ("under 1%", "over 99%", "0%", "100%"):
        return {"under 1%": 0 < value < 0.01, "over 99%": 0.99 < value < 1, "0%": value == 0, "100%": value == 1}[text]
    return is_printed_as(100 * value, text[:-1])


def figures(sentence: str, when: Column, then: Column, runs: list[list[str]]) -> Iterator[tuple[str, float]]:
    """Yield each figure as it is printed and as it is, if the sentence has the two columns this way round."""
    parts = {"group": when.clause("group"), "answer": then.clause("answer"), "when": when.pattern, "then": then.pattern}
    has_both = when.cells.notna() & then.cells.notna()

    def match(form: str) -> re.Match | None:
        return re.match(form.format(**parts), sentence, re.IGNORECASE | re.DOTALL)

    if found := match(SHARES) or match(MEDIANS):
        group = when.rows_with(found["group"] or found["group_too"], runs)
        own, others = has_both & group, has_both & ~group
        yield from ((found["n"], own.sum()), (found["m"], others.sum()))
        if "share" in found.groupdict():
            answer = then.rows_with(found["answer"] or found["answer_too"], runs)
            yield from ((found["share"], answer[own].mean()), (found["other"], answer[others].mean()))
        else:
            yield from ((found["own"], then.numbers()[own].median()), (found["other"], then.numbers()[others].median()))
    elif found := match(TREND):
        codes = list(map(number, found["codes"].split(" and "))) if found["codes"] else []
        x, y = (
            column.numbers().mask(column.numbers().isin(codes) & (not column.stored.get("bins")))
            for column in (when, then)
        )
        rows = x.notna() & y.notna()
        yield found["n"], rows.sum()
        for side, words in (("start", "low"), ("end", "high")):
            yield found[side], y[rows & when.rows_with(found[words], runs)].agg(found["measure"])
        rho = x[rows].rank().corr(y[rows].rank())
        yield "1" if found["way"] == "rises with" else "-1", np.sign(rho)
        if found["rho"]:
            yield found["rho"], rho


def recount(path: Path, stored: dict) -> Iterator[tuple[str, list[str] | None]]:
    """Yield each sentence of a stored tree or network with its wrong figures, or with None if it cannot be checked."""
    table = pd.read_csv(path, dtype=object, keep_default_na=False).apply(lambda cells: cells.str.strip())
    table = table.mask(table.isin(NA_MARKERS))
    plain = [x for x in stored["variables"] if x["name"] in table and not x.get("recipe") and not x.get("boxes")]
    columns = {x["name"]: Column(x["name"], x, table[x["name"]]) for x in plain}
    for finding in stored["findings"]:
        sentence, runs, found = finding["sentence"], [finding["when_states"], finding["then_states"]], []
        if finding["u"] in columns and finding["v"] in columns:
            u, v = columns[finding["u"]], columns[finding["v"]]
            try:
                found = list(figures(sentence, u, v, runs)) or list(figures(sentence, v, u, runs))
            except Unchecked:
                found = []
        wrong = [
            (text, value) for text, value in found if not (is_share if "%" in text else is_printed_as)(value, text)
        ]
        yield sentence, [f"{text} is {value:.6g}" for text, value in wrong] if found else None
