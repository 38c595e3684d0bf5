"""The result of ``Tree.model`` and of ``Network.model``."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from robusttree.analysis.rows.drawn_rows import DrawnColumn, draw_rows_from
from robusttree.analysis.rows.filled_frames import impute_rows
from robusttree.analysis.rows.new_rows import (
    evidence_chunks,
    new_rows_reader,
    predicted_variable,
    warn_of_reading,
)
from robusttree.analysis.rows.questions import NO_HIDDEN_CAUSE, answer
from robusttree.arrays import Array
from robusttree.data.columns.values import own_values, value_type
from robusttree.data.columns.variable import MISSING_STATE, Variable
from robusttree.errors import check_whole, plural
from robusttree.model.bin_tables import pgmpy_model
from robusttree.model.fitted_model import FittedModel, ModelKind, likeliest_answers
from robusttree.model.inference import log_likelihoods
from robusttree.model.score import column_weights
from robusttree.report.text.listings import as_text
from robusttree.report.text.model_weights import describe_weights
from robusttree.results.wrapper import Wrapper
from robusttree.storage.model_json import write_model
from robusttree.storage.output_files import checked_output, write_files


class Model(Wrapper[FittedModel]):
    """A fitted network, made by ``Tree.model``, ``Network.model`` or ``load``.

    In a tree with a target, that column's probabilities come from a calibrated score, unless ``calibrate=False`` was
    given. All else, such as other columns, samples and likelihoods, comes from the network.

    ``rows`` is a file or a table, with the values as they were in the training data. Missing cells and absent columns
    are unknown, and other columns are passed over. A value that the model has not seen is unknown too, with a warning;
    ``unseen="error"`` refuses it. ``layout`` takes the keywords of ``count`` that describe a file, such as ``sep``.
    """

    @property
    def variables(self) -> list[str]:
        """The names of the model's columns, in file order."""
        return list(self._record.names)

    @property
    def target(self) -> str | None:
        """The column that the model was learned to predict, if there was one."""
        return self._record.target

    @property
    def weights(self) -> pd.DataFrame:
        """What drives a calibrated prediction: a row for each column, the most influential first; else it is empty.

        A ``weight`` of 1 counts a column in full, and less allows for others that say the same. ``influence`` is how
        far it typically moves the classes' log odds, so a column that says nothing has none, whatever its weight.
        """
        found = {} if self._record.score is None else column_weights(self._record.score)
        return pd.DataFrame(list(found.values()), pd.Index(list(found), name="column"), ["weight", "influence"], float)

    def __str__(self) -> str:
        return as_text([repr(self), *describe_weights(self._record)])

    def __repr__(self) -> str:
        edges = sum(len(node.parents) for node in self._record.network.nodes)
        if self._record.kind is ModelKind.TREE and self.target is not None:  # in a tree, the target's arcs are no edges
            edges -= len(self.variables) - 1
        target = "" if self.target is None else f", target {self.target!r}"
        return f"<Model: {plural(len(self.variables), 'variable')}, {plural(edges, 'edge')}{target}>"

    def predict(
        self, rows: Any, column: object = None, *, numbers: bool = False, unseen: str = "warn", **layout: Any
    ) -> pd.Series:
        """Return each row's likeliest value of a column, given its other cells. A measurement gets its bin.

        With ``numbers``, a column of numbers gets its expected value instead.

        >>> import robusttree as rt
        >>> model = rt.learn("datasets/penguins.csv", target="species").model()
        >>> model.predict("datasets/penguins.csv")[0]
        'Adelie'
        """
        variable = predicted_variable(self._record, column)
        new = new_rows_reader(self._record, unseen, layout, [variable.name])
        chunks = evidence_chunks(self._record, new, rows, variable.name)
        if numbers:
            means = [self._record.expected_values(each, variable) for each in chunks]
            found = pd.Series(np.concatenate([np.empty(0), *means]), _index(rows), name=variable.name)
        else:
            best = [likeliest_answers(variable, self._record.probabilities(each, variable.name)) for each in chunks]
            found = _cells(variable, np.concatenate([np.empty(0, np.intp), *best]), _index(rows))
        warn_of_reading(new)
        return found

    def predict_proba(self, rows: Any, column: object = None, *, unseen: str = "warn", **layout: Any) -> pd.DataFrame:
        """Return each row's probability of each state of a column, given its other cells."""
        variable = predicted_variable(self._record, column)
        new = new_rows_reader(self._record, unseen, layout, [variable.name])
        chunks = evidence_chunks(self._record, new, rows, variable.name)
        found = [self._record.probabilities(each, variable.name) for each in chunks]
        warn_of_reading(new)
        return pd.DataFrame(
            np.concatenate([np.empty((0, len(variable.states))), *found]), _index(rows), _states(variable)
        )

    def query(
        self,
        column: object = None,
        given: Mapping[Any, Any] | None = None,
        *,
        do: Mapping[Any, Any] | None = None,
        unseen: str = "warn",
    ) -> pd.Series:
        """Return the probability of each state of a column, given the values of some others.

        ``given`` maps columns to values that were observed, and ``do`` to values that are set from outside. That needs
        the direction of their links, from a network's tiers or arrows, and assumes no hidden common cause. A value may
        be a range, such as ``">55"`` or ``"40-60"``, or a list of states. It then means the rows that have any of them.

        >>> import robusttree as rt
        >>> model = rt.learn("datasets/vote.csv").model()
        >>> model.query("Class", {"physician-fee-freeze": "y"}).idxmax()
        'republican'
        """
        found = answer(self._record, column, given, do, unseen)
        warn_of_reading(found.reader)
        name = f"probability, {NO_HIDDEN_CAUSE}" if found.is_effect else "probability"
        return pd.Series(found.probabilities, _states(found.variable), name=name)

    def intervals(
        self,
        column: object = None,
        given: Mapping[Any, Any] | None = None,
        *,
        do: Mapping[Any, Any] | None = None,
        level: float = 0.95,
        unseen: str = "warn",
    ) -> pd.DataFrame:
        """Return a row for each state: its ``probability`` as in ``query``, and the ``lower`` and ``upper`` end.

        An interval is estimated to hold the population's proportion with the probability ``level``. It allows for
        few rows, for values that seldom come together, and for how badly the network fits.
        A tree's model has ``bounds`` instead.
        """
        found = answer(self._record, column, given, do, unseen)
        lower, upper = found.interval(level)
        warn_of_reading(found.reader)
        frame = pd.DataFrame(
            {"probability": found.probabilities, "lower": lower, "upper": upper}, _states(found.variable)
        )
        return frame.rename_axis(columns=NO_HIDDEN_CAUSE if found.is_effect else None)

    def bounds(
        self, column: object = None, given: Mapping[Any, Any] | None = None, *, unseen: str = "warn"
    ) -> pd.DataFrame:
        """Return a row for each state: the tree's ``probability``, and its proved ``lower`` and ``upper`` bound.

        Given the tree's edges, they hold under every prior, whatever ``s`` more rows and the missing cells may hold.
        They do not cover sampling error. With a target they are for that column only, and ``probability`` is the tree's
        own, not the calibrated one of ``query``. A network's model has ``intervals`` instead.

        >>> import robusttree as rt
        >>> model = rt.learn("datasets/penguins.csv").model()
        >>> model.bounds("species", {"island": "Dream"}).loc["Chinstrap"].round(3).to_dict()
        {'probability': 0.548, 'lower': 0.536, 'upper': 0.554}
        """
        found = answer(self._record, column, given, None, unseen)
        own, lower, upper = found.bounds()
        warn_of_reading(found.reader)
        return pd.DataFrame({"probability": own, "lower": lower, "upper": upper}, _states(found.variable))

    def impute(self, rows: Any, *, fill_skipped: bool = False, unseen: str = "warn", **layout: Any) -> pd.DataFrame:
        """Return the rows with the likeliest filling of each one's missing cells.

        A network gives a measurement its expected value, with the data's decimals. A tree gives the median of its bin.
        Where another answer tells that a question was not asked, its cell stays blank and a warning counts those.
        ``fill_skipped`` fills them too.
        """
        new = replace(new_rows_reader(self._record, unseen, layout), fills_skipped=fill_skipped)
        filled = impute_rows(self._record, new, rows)
        warn_of_reading(new)
        return filled

    def log_likelihoods(self, rows: Any, *, unseen: str = "warn", **layout: Any) -> pd.Series:
        """Return the log-probability, in nats, of each row's known cells. Odd rows have low values."""
        new = new_rows_reader(self._record, unseen, layout)
        on_levels = (replace(each, spans={}) for each in evidence_chunks(self._record, new, rows))
        found = [log_likelihoods(self._record.network, each) for each in on_levels]
        warn_of_reading(new)
        return pd.Series(np.concatenate([np.empty(0), *found]), _index(rows), name="log_likelihood")

    def sample(
        self, rows: int, seed: int | None = None, *, numbers: bool = False, given: Mapping[Any, Any] | None = None
    ) -> pd.DataFrame:
        """Return new rows drawn from the network. The same seed gives the same rows.

        A measurement gets its bin, or with ``numbers`` a number inside it. ``given`` maps columns to the values that
        all rows are to have.

        >>> import robusttree as rt
        >>> model = rt.learn("datasets/penguins.csv").model()
        >>> drawn = model.sample(200, seed=0, numbers=True, given={"species": "Gentoo"})
        >>> bool(drawn["body_mass_g"].mean() > 4500)
        True
        """
        check_whole("rows", rows, 0)
        if seed is not None:
            check_whole("seed", seed, 0)
        chunks = draw_rows_from(self._record, max(rows, 1), seed, numbers, given)
        frames = [pd.DataFrame({each.variable.name: _drawn_cells(each) for each in chunk}) for chunk in chunks]
        return pd.concat(frames, ignore_index=True)[:rows]

    def to_pgmpy(self) -> Any:
        """Return a ``DiscreteBayesianNetwork`` whose states are the data's own values. Its arrows are not causes.

        Its tables are on a measurement's bins, so a network's ``query`` is finer.
        """
        return pgmpy_model(self._record.tables, self.variables, own_values)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON, whole or not at all, and return nothing. ``load`` opens it."""
        write_files({checked_output(path, (".json",), self._record.paths): write_model(self._record).encode()})


def _index(rows: Any) -> pd.Index | None:
    return rows.index if isinstance(rows, pd.DataFrame) else None


def _states(variable: Variable) -> pd.Index:
    return pd.Index(own_values(variable), name=variable.name)


def _drawn_cells(column: DrawnColumn) -> pd.Series:
    if column.numbers is None:
        return _cells(column.variable, column.codes)
    numbers = pd.Series(column.numbers)
    is_whole = (
        value_type(column.variable) == "integer" and not (numbers.dropna() % 1).any() and numbers.abs().max() < 2**53
    )
    return numbers.astype("Int64" if MISSING_STATE in column.variable.states else "int64") if is_whole else numbers


def _cells(variable: Variable, codes: Array, index: pd.Index | None = None) -> pd.Series:
    values = [
        None if state == MISSING_STATE else value
        for state, value in zip(variable.states, own_values(variable), strict=True)
    ]
    return pd.Series(pd.Series(values).array.take(codes), index, name=variable.name)
