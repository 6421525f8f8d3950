"""The series transformer that the families build on."""

from __future__ import annotations

from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils import InputTags, Tags, TargetTags, TransformerTags
from sktime.transformations.base import BaseTransformer

from skforecasters.base._atomic import atomic, atomic_with_parts
from skforecasters.base._axis import OffAxisError, TimeAxis
from skforecasters.base._checks import (
    check_length,
    check_order,
    float_values,
    gap_error,
    same_columns,
)
from skforecasters.base._demands import demanding_parameters
from skforecasters.base._estimator import EstimatorMixin
from skforecasters.base._params import check_parameters, check_value
from skforecasters.base._typing import FloatArray, IntArray

# scikit-learn sets these from outside, and sktime's reset would delete them.
_SKLEARN_ATTRIBUTES = ("_parent_callback_ctx", "_sklearn_output_config")


class SeriesTransformer(EstimatorMixin, BaseTransformer):
    """An sktime transformer that is also a scikit-learn pipeline step.

    It checks the data, keeps the fitted tail, and returns one row per row given. A
    subclass writes `_output_names` and `_transform_values`, on arrays, and may write
    `_min_points`, `_context`, `_is_causal` and `_fit_values`.

    Gaps in the index become NaN where the tags accept NaN. Otherwise a causal
    transformer starts afresh after each gap, and any other refuses it.
    """

    _tags = {
        "authors": "skforecasters developers",
        "maintainers": "skforecasters developers",
        "X_inner_mtype": "pd.DataFrame",
        "fit_is_empty": False,
        "capability:categorical_in_X": False,
        "transform-returns-same-time-index": True,
    }

    _axis: TimeAxis

    def _min_points(self) -> int:
        """Return the fewest rows that can be fitted."""
        return 1

    def _context(self) -> int:
        """Return how many earlier rows can bear on a row, once fitted."""
        return 0

    def _is_causal(self) -> bool:
        """Tell whether each row depends on that row and earlier ones alone."""
        return False

    def _fit_values(self, values: FloatArray) -> None:
        """Set the fitted attributes from (rows, channels); ``_axis`` is already set."""

    def _transform_values(self, values: FloatArray, start: int) -> FloatArray:
        """Return the output for ``values[start:]``; earlier rows are history."""
        raise NotImplementedError

    def _output_names(self, channels: list[str]) -> list[str]:
        """Name the output columns; the channel of an unnamed series is ''."""
        raise NotImplementedError

    def _read(self, X: pd.DataFrame) -> FloatArray:
        return float_values(X, "X", self.get_tag("capability:missing_values"))

    def _runs(self, axis: TimeAxis, positions: IntArray) -> list[slice]:
        """Split rows at the gaps that are not bridged with NaN."""
        if self.get_tag("capability:missing_values"):
            reach = self._context() + 1 if self._is_causal() else np.inf
        else:
            reach = 1
        breaks = np.flatnonzero(np.diff(positions) > max(reach, 1)) + 1
        if len(breaks) and not self._is_causal():
            raise gap_error("X", axis.label(positions[breaks[0] - 1] + 1))
        edges = [0, *breaks, len(positions)]
        return [slice(a, b) for a, b in pairwise(edges)]

    def _locate(self, index: pd.Index) -> tuple[TimeAxis, IntArray]:
        try:
            return self._axis, self._axis.locate(index, "X")
        except OffAxisError:
            # Another series altogether, which the fitted tail says nothing about.
            if len(index) == 1:
                index = pd.RangeIndex(1)
            axis = TimeAxis.infer(index, "X")
            return axis, axis.locate(index, "X")

    def _with_tail(
        self, values: FloatArray, positions: IntArray
    ) -> tuple[FloatArray, int]:
        """Put the kept rows before rows that follow or overlap them; count those."""
        gap = int(positions[0]) - self._axis.position - 1
        if gap > 0:
            if not self.get_tag("capability:missing_values") or gap >= self._context():
                return values, 0
            lead = np.vstack([self._tail, np.full((gap, values.shape[1]), np.nan)])
        else:
            lead = self._tail[: max(len(self._tail) + gap, 0)]
        lead = lead[max(len(lead) - self._context(), 0) :]
        return (np.vstack([lead, values]) if len(lead) else values), len(lead)

    def _keep_tail(self, values: FloatArray, last: int, spare: int) -> None:
        """Keep the context, and ``spare`` more rows for those that come again."""
        self._tail = values[max(len(values) - self._context() - spare, 0) :].copy()
        self._axis = self._axis.moved_to(last)

    # sktime's hooks.

    fit = atomic(BaseTransformer.fit)
    fit_transform = atomic(BaseTransformer.fit_transform)

    def _check_X_y(self, X: Any = None, y: Any = None, **options: Any) -> Any:
        check_order(X, "X")
        if isinstance(X, pd.Series | pd.DataFrame) and not len(X):
            raise ValueError(f"{type(self).__name__} needs data, but X has 0 points.")
        return super()._check_X_y(X=X, y=y, **options)

    def _fit(self, X: pd.DataFrame, y: Any = None) -> Self:
        check_parameters(self)
        values = self._read(X)
        if len(X) < (minimum := self._min_points()):
            cause = demanding_parameters(self)
            check_length(type(self).__name__, "X", len(X), minimum, cause)
        self._columns = X.columns
        self.n_features_in_ = X.shape[1]
        self._axis = TimeAxis.infer(X.index, "X")
        positions = self._axis.locate(X.index, "X")
        if self.get_tag("capability:missing_values"):
            values = _regrid(values, positions)
            self._fit_values(values)
        else:
            last_run = self._runs(self._axis, positions)[-1]
            self._fit_values(values)
            values = values[last_run]
        self._keep_tail(values, positions[-1], self._context())
        return self

    @atomic
    def transform(self, X: Any, y: Any = None) -> Any:
        """Transform each row; rows that follow those fitted continue from them."""
        if self._is_plain(X):
            return self._transform(X)
        wanted = getattr(self, "_sklearn_output_config", {}).get("transform")
        if isinstance(X, np.ndarray) and X.ndim < 3 and self._is_single():
            X = pd.DataFrame(X)
            if X.shape[1] == len(self._columns):
                X.columns = self._columns
            # An array has no labels, so it never follows on from the fitted rows.
            result = self._transform(X, labelled=False)
            return result if wanted == "pandas" else result.to_numpy(copy=True)
        return super().transform(X, y)

    def _is_plain(self, X: Any) -> bool:
        """Tell a frame that can skip sktime's checks, which cost more than a row."""
        plain = (
            type(X) is pd.DataFrame
            and len(X) > 0
            and self._is_single()
            and X.columns.equals(self._columns)
            and type(X.index) is type(self._axis.anchor)
            # A feed that gives None for a dead station makes a column of objects.
            and all(t.kind in "fi" or X[c].isna().all() for c, t in X.dtypes.items())
        )
        if plain:
            check_order(X, "X")
        return plain

    def _is_single(self) -> bool:
        self.check_is_fitted()
        return not self._is_vectorized

    def _transform(
        self, X: pd.DataFrame, y: Any = None, labelled: bool = True
    ) -> pd.DataFrame:
        values = self._read(same_columns(X, self._columns, "X"))
        if labelled:
            axis, positions = self._locate(X.index)
        else:
            axis, positions = TimeAxis.infer(X.index), np.arange(len(X))
        pieces = []
        for run in self._runs(axis, positions):
            rows, start = _regrid(values[run], positions[run]), 0
            if axis is self._axis and run.start == 0:
                rows, start = self._with_tail(rows, positions)
            output = self._transform_values(rows, start)
            pieces.append(output[positions[run] - positions[run.start]])
        return pd.DataFrame(np.vstack(pieces), X.index, self._names(), copy=False)

    @atomic_with_parts
    def update(self, X: Any, y: Any = None, update_params: bool = True) -> Self:
        """Add rows to the fitted tail, so that later rows continue from them.

        What ``fit`` learned stays as it is, whatever ``update_params`` says.
        """
        if self._is_plain(X):
            return self._update(X)
        # sktime skips the hook when update_params is False.
        return super().update(X, y, update_params=True)

    def _update(self, X: pd.DataFrame, y: Any = None) -> Self:
        values = self._read(same_columns(X, self._columns, "X"))
        positions = self._axis.locate(X.index, "X")
        run = self._runs(self._axis, positions)[-1]
        rows, positions = _regrid(values[run], positions[run]), positions[run]
        # sktime's pipelines update first, and then transform the same rows.
        self._keep_tail(self._with_tail(rows, positions)[0], positions[-1], len(rows))
        return self

    def _names(self) -> list[str]:
        if list(self._columns) == [0]:
            return self._output_names([""])
        return self._output_names([str(column) for column in self._columns])

    # scikit-learn's protocol.

    @property
    def feature_names_in_(self) -> Any:
        """The names of the columns fitted, if all of them are strings."""
        if not all(isinstance(name, str) for name in self._columns):
            raise AttributeError("The columns fitted were not named by strings.")
        return np.asarray(self._columns, dtype=object)

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """Return the output columns' names, built on ``input_features`` if given."""
        self.check_is_fitted()
        if self._is_vectorized:
            return self.transformers_.iloc[0, 0].get_feature_names_out(input_features)
        if input_features is None:
            return np.asarray(self._names(), dtype=object)
        channels = [str(name) for name in input_features]
        return np.asarray(self._output_names(channels), dtype=object)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Choose what array input gives: arrays ("default") or frames ("pandas")."""
        check_value("set_output", "transform", transform, [None, "default", "pandas"])
        if transform is not None:
            self._sklearn_output_config = {"transform": transform}
        return self

    def reset(self) -> Self:
        """Forget what was fitted, keeping the parameters and configuration."""
        kept = {k: v for k, v in vars(self).items() if k in _SKLEARN_ATTRIBUTES}
        super().reset()
        self.__dict__.update(kept)
        return self

    def __hash__(self) -> int:
        # ColumnTransformer looks its steps up in a set; sktime defines equality alone.
        return hash(type(self))

    def __sklearn_is_fitted__(self) -> bool:
        return self.is_fitted

    def __sklearn_tags__(self) -> Tags:
        return Tags(
            estimator_type=None,
            target_tags=TargetTags(required=False),
            transformer_tags=TransformerTags(),
            input_tags=InputTags(allow_nan=self.get_tag("capability:missing_values")),
        )


def _regrid(values: FloatArray, positions: IntArray) -> FloatArray:
    """Spread rows over consecutive positions, with NaN in the gaps."""
    length = positions[-1] - positions[0] + 1
    if length == len(values):
        return values
    grid = np.full((length, values.shape[1]), np.nan)
    grid[positions - positions[0]] = values
    return grid
