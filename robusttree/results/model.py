"""The result of ``Tree.model``."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from robusttree.analysis.rows.drawn_rows import DrawnColumn, draw_rows_from
from robusttree.analysis.rows.filled_frames import impute_rows
from robusttree.analysis.rows.new_rows import (
    coded_chunks,
    new_rows_reader,
    predicted_variable,
    query_chances,
    warn_of_reading,
)
from robusttree.arrays import Array
from robusttree.data.columns.values import own_values, value_type
from robusttree.data.columns.variable import MISSING_STATE, Variable
from robusttree.errors import check_whole, plural
from robusttree.model.fitted_model import FittedModel, likeliest_answers
from robusttree.model.inference import log_likelihoods
from robusttree.model.pgmpy_network import pgmpy_model
from robusttree.model.score import column_weights
from robusttree.report.text.listings import as_text
from robusttree.report.text.model_weights import describe_weights
from robusttree.results.wrapper import Wrapper
from robusttree.storage.model_json import write_model
from robusttree.storage.output_files import checked_output, write_files


class Model(Wrapper[FittedModel]):
    """A fitted network, made by ``Tree.model`` or ``load``.

    With a target, that column's chances come from a calibrated score, unless ``calibrate=False`` was given. All else,
    such as other columns, samples and likelihoods, comes from the network.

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
        target = self._record.network.target
        return None if target is None else target.variable.name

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
        edges = sum(family.parent is not None for family in self._record.network.families)
        target = "" if self.target is None else f", target {self.target!r}"
        return f"<Model: {plural(len(self.variables), 'variable')}, {plural(edges, 'edge')}{target}>"

    def predict(self, rows: Any, column: object = None, *, unseen: str = "warn", **layout: Any) -> pd.Series:
        """Return each row's likeliest value of a column, given its other cells. A measurement gets its bin.

        >>> import robusttree as rt
        >>> model = rt.learn("datasets/penguins.csv", target="species").model()
        >>> model.predict("datasets/penguins.csv")[0]
        'Adelie'
        """
        variable = predicted_variable(self._record, column)
        new = new_rows_reader(self._record, unseen, layout, [variable.name])
        chances = (self._record.chances(each.codes, variable.name) for each in coded_chunks(new, rows))
        best = [likeliest_answers(variable, each) for each in chances]
        warn_of_reading(new)
        return _cells(variable, np.concatenate([np.empty(0, np.intp), *best]), _index(rows))

    def predict_proba(self, rows: Any, column: object = None, *, unseen: str = "warn", **layout: Any) -> pd.DataFrame:
        """Return each row's chance of each state of a column, given its other cells."""
        variable = predicted_variable(self._record, column)
        new = new_rows_reader(self._record, unseen, layout, [variable.name])
        chances = [self._record.chances(each.codes, variable.name) for each in coded_chunks(new, rows)]
        warn_of_reading(new)
        return pd.DataFrame(
            np.concatenate([np.empty((0, len(variable.states))), *chances]), _index(rows), _states(variable)
        )

    def query(
        self, column: object = None, given: Mapping[Any, Any] | None = None, *, unseen: str = "warn"
    ) -> pd.Series:
        """Return the chance of each state of a column, given the values of some others.

        >>> import robusttree as rt
        >>> model = rt.learn("datasets/vote.csv").model()
        >>> model.query("Class", {"physician-fee-freeze": "y"}).idxmax()
        'republican'
        """
        model, variable = self._record, predicted_variable(self._record, column)
        chances, new = query_chances(model, variable, {} if given is None else given, unseen)
        warn_of_reading(new)
        return pd.Series(chances, _states(variable), name="probability")

    def impute(self, rows: Any, *, unseen: str = "warn", **layout: Any) -> pd.DataFrame:
        """Return the rows with the likeliest filling of each one's gaps; for a measurement, the median of its bin."""
        new = new_rows_reader(self._record, unseen, layout)
        filled = impute_rows(self._record, new, rows)
        warn_of_reading(new)
        return filled

    def log_likelihoods(self, rows: Any, *, unseen: str = "warn", **layout: Any) -> pd.Series:
        """Return the log-probability, in nats, of each row's known cells. Odd rows have low values."""
        new = new_rows_reader(self._record, unseen, layout)
        found = [log_likelihoods(self._record.network, each.codes) for each in coded_chunks(new, rows)]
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
        """Return a ``DiscreteBayesianNetwork`` whose states are the data's own values. Its arrows are not causes."""
        return pgmpy_model(self._record.network.tables, self.variables, own_values)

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
