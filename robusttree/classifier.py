"""The tree-augmented classifier as a scikit-learn estimator."""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags, assert_all_finite
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, check_consistent_length, check_is_fitted, column_or_1d, validate_data

from robusttree import defaults
from robusttree.analysis.tree.pipeline import learn_tree
from robusttree.api import count_for
from robusttree.data.columns.notes import set_aside_notes
from robusttree.data.formats.frames import arrow_table, frame_of_sparse
from robusttree.data.labels import column_name, unique_names
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, check_choice
from robusttree.notes import Note, note_texts
from robusttree.results.tree import Tree
from robusttree.tree.settings import Settings


def _unmasked(values: Any) -> Any:
    """A masked cell is a missing one."""
    if not np.ma.is_masked(values):
        return values
    return values.astype(float if values.dtype.kind == "f" else object).filled(np.nan)


def as_frame(X: Any, limits: ReadOptions) -> pd.DataFrame:
    """Return what an estimator is given as a frame. An array's columns are numbered."""
    if isinstance(X, pd.DataFrame):
        return X
    if hasattr(X, "__arrow_c_stream__"):
        return X.to_pandas() if hasattr(X, "to_pandas") else arrow_table(X).to_pandas()
    if issparse(X):
        matrix = check_array(X, accept_sparse=["csc", "csr", "coo"], dtype=None, ensure_all_finite=False)
        return frame_of_sparse(matrix, limits)
    cells = np.array(X, dtype=object) if isinstance(X, list) else _unmasked(X)
    return pd.DataFrame(check_array(cells, dtype=None, ensure_all_finite=False)).infer_objects()


class TreeClassifier(ClassifierMixin, BaseEstimator):
    """Naive Bayes, with a forest of the links between features that pass the screen.

    Each option means what it does in ``learn`` or ``count``; ``edges`` and ``calibrate`` are from ``Tree.model``. ``X``
    may hold text, measurements and missing cells as they are: it needs no encoder, scaler or imputer.

    After ``fit``, ``tree_`` has the edges with their verdicts, and ``model_`` the network. Both are None if no feature
    or no class varies; then the classes' shares are the prediction, with a warning.

    >>> import pandas as pd
    >>> import robusttree as rt
    >>> rows = pd.read_csv("datasets/penguins.csv")
    >>> species = rows.pop("species")
    >>> rt.TreeClassifier().fit(rows[::2], species[::2]).score(rows[1::2], species[1::2]) > 0.9
    True
    """

    def __init__(
        self,
        *,
        s: float = 1.0,
        prior: str = "full",
        method: str = "exact",
        significance: float | None = defaults.SIGNIFICANCE,
        penalty: str = "none",
        credibility: float | None = None,
        require: Iterable[tuple[object, object]] = (),
        forbid: Iterable[tuple[object, object]] = (),
        tolerance: float = defaults.TOLERANCE,
        budget: int = defaults.BUDGET,
        confidence: bool = True,
        merge_copies: bool = False,
        extra_links: bool = True,
        edges: str = "completed",
        calibrate: bool = True,
        unseen: str = "warn",
        missing: str = "pairwise",
        na: Iterable[object] | None = None,
        also_na: Iterable[object] | Mapping[Any, Any] = (),
        ignore: Iterable[object] = (),
        categorical: Iterable[object] = (),
        numeric: Iterable[object] = (),
        split: Iterable[object] = (),
        one_hot: Iterable[str] = (),
        order: Iterable[Any] = (),
        tick_boxes: bool = True,
        join_choices: bool = True,
        min_count: int | None = None,
        bins: int | str | Mapping[Any, Sequence[float]] = defaults.BINS,
        cluster: object = None,
        time: object = None,
        keep_spelling: bool = False,
        decimal: str | None = None,
        max_columns: int = defaults.MAX_COLUMNS,
        max_states: int = defaults.MAX_STATES,
        max_memory: float = defaults.MAX_MEMORY,
    ) -> None:
        for name, value in list(locals().items()):
            if name != "self":
                setattr(self, name, value)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = tags.input_tags.sparse = True
        return tags

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> "TreeClassifier":
        """Learn from the rows ``X`` and their classes ``y``, and return the classifier itself.

        ``sample_weight`` says how often each row occurs. Weights that are not whole, such as balanced ones, are
        relative: no row then counts as more than one.
        """
        if y is None:
            raise InputError("TreeClassifier requires y to be passed, but the target y is None.")
        frame, labels = self._frame(X, reset=True), column_or_1d(_unmasked(y), warn=True)
        check_consistent_length(frame, labels, sample_weight)
        if pd.isna(labels).any():
            raise InputError("y has missing values (NaN). Leave those rows out.")
        assert_all_finite(labels, input_name="y")
        check_classification_targets(labels)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        weights = None if sample_weight is None else column_or_1d(sample_weight, dtype=float)
        if weights is not None and not weights.any():
            raise InputError("sample_weight must hold at least one weight that is not zero.")
        if weights is not None and np.isfinite(weights).all() and weights.min() >= 0 and (weights % 1).any():
            weights = weights / weights.max()
        given = column_name(getattr(y, "name", None)) or "class"
        target, weight = unique_names([*frame.columns, given, "weight"])[0][-2:]

        reading = self.get_params()
        learning = {name: reading.pop(name) for name in Settings.__dataclass_fields__ if name in reading}
        edges, calibrate = reading.pop("edges"), reading.pop("calibrate")
        check_choice("unseen", reading.pop("unseen"), ("warn", "error"))
        settings = Settings(target=target, **learning)
        # Numbered names, since the reader would merge some labels and take others for missing.
        classes = pd.Categorical.from_codes(codes, [f"{k}: {label}" for k, label in enumerate(self.classes_)])
        frame = frame.assign(**{target: classes}, **({} if weights is None else {weight: weights}))
        reading["max_states"] = max(reading["max_states"], len(self.classes_))
        if frame.shape[1] - 1 - (weights is not None) > reading["max_columns"]:
            raise InputError(f"X has {self.n_features_in_:,} columns, over max_columns={reading['max_columns']:,}.")
        reading["max_columns"] += 2  # for the target and the weights
        try:
            counts = count_for(frame, reading | {"weights": None if weights is None else weight}, settings)
            tree = learn_tree(counts, settings) if target in counts.names and len(counts.names) > 1 else None
        except InputError as error:
            raise InputError(self._with_own_options(str(error))) from None
        self.tree_ = self.model_ = None
        if tree is not None:
            notes = [Note(x.kind, self._with_own_options(str(x)), x.columns) for x in tree.view.notes]
            advice = tree.view.advice and self._with_own_options(tree.view.advice)
            self.tree_ = Tree(replace(tree, view=replace(tree.view, notes=notes, advice=advice)))
            self.model_ = self.tree_.model(edges, calibrate=calibrate)
        elif len(self.classes_) > 1:
            set_aside = note_texts(set_aside_notes(counts.set_aside, counts.short, counts.options))
            why = self._with_own_options(" ".join(set_aside))
            warnings.warn(
                f"No feature is left to learn from, so the classes' shares are the prediction. {why}", stacklevel=2
            )
        shares = np.bincount(codes, weights) + learning["s"] / len(self.classes_)
        self.class_prior_ = shares / shares.sum()
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return each row's probability of each of ``classes_``."""
        check_is_fitted(self)
        frame = self._frame(X, reset=False)
        if self.model_ is None:
            return np.tile(self.class_prior_, (len(frame), 1))
        return np.array(self.model_.predict_proba(frame, unseen=self.get_params()["unseen"]))

    def predict_log_proba(self, X: Any) -> np.ndarray:
        """Return the natural logarithm of ``predict_proba``."""
        with np.errstate(divide="ignore"):
            return np.log(self.predict_proba(X))

    def predict(self, X: Any) -> np.ndarray:
        """Return each row's likeliest class."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def _with_own_options(self, message: str) -> str:
        """Drop the advice to pass a flag that is no parameter of the estimator."""
        message = message.replace("--no-screen", "significance=None")
        own = {*self.get_params(), "no_tick_boxes", "no_join_choices"}
        clauses = re.split(r"(?<=[.;]) (?=[A-Z]|--)", message)
        kept = [x for x in clauses if {flag.replace("-", "_") for flag in re.findall(r"--([a-z-]+)", x)} <= own]
        return " ".join(kept or clauses).rstrip(";") + ("." if kept and kept[-1].endswith(";") else "")

    def _frame(self, X: Any, *, reset: bool) -> pd.DataFrame:
        """Columns go by their position, as everywhere in scikit-learn, under the names that they had in ``fit``."""
        frame = as_frame(X, ReadOptions(**{name: self.get_params()[name] for name in ("max_columns", "max_memory")}))
        validate_data(self, frame, reset=reset, skip_check_array=True)
        if reset:
            self._names = unique_names(list(map(column_name, frame.columns)))[0]
        return frame.set_axis(self._names, axis=1)
