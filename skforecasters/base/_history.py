"""The data that a forecaster has seen, as arrays on one time axis."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skforecasters.base._axis import OffAxisError, TimeAxis
from skforecasters.base._checks import float_values, gap_error, same_columns
from skforecasters.base._typing import FloatArray, IntArray

_ALIGN = "If X has another frequency than y, put it on y's index with align_lags."


class History:
    """Rows 0 to ``len(history) - 1`` of y and X, the last being the cutoff.

    Rows live in a buffer that doubles when full, so that appending takes constant
    time. With ``allow_nan``, gaps become rows of NaN.
    """

    def __init__(
        self, y: pd.DataFrame, X: pd.DataFrame | None, allow_nan: bool
    ) -> None:
        self.axis = TimeAxis.infer(y.index)
        self.y_columns: pd.Index = y.columns
        self.X_columns: pd.Index = pd.Index([]) if X is None else X.columns
        self.allow_nan = allow_nan
        self.lowest = np.full(y.shape[1], np.inf)
        self.highest = np.full(y.shape[1], -np.inf)
        self._rows = np.empty((0, y.shape[1] + len(self.X_columns)))
        self._length = 0
        self._stored = 0  # more than _length after an update that moved the cutoff back
        self.extend(y, X)

    def __len__(self) -> int:
        return self._length

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_rows": self._rows[: self._stored].copy()}

    def __copy__(self) -> History:
        twin = object.__new__(History)
        twin.__dict__.update(self.__dict__)
        return twin

    @property
    def y(self) -> FloatArray:
        """Read-only view of the target, (rows, channels)."""
        return self._view(slice(None, len(self.y_columns)))

    @property
    def X(self) -> FloatArray:
        """Read-only view of the regressors, (rows, columns); no columns without X."""
        return self._view(slice(len(self.y_columns), None))

    def _view(self, columns: slice) -> FloatArray:
        view = self._rows[: self._length, columns]
        view.flags.writeable = False
        return view

    def frames(self, start: int = 0) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        """Return labelled copies of y and X from a row on, for component estimators."""
        index = self.axis.span(start, self._length)
        y = pd.DataFrame(self.y[start:], index, self.y_columns, copy=True)
        if not len(self.X_columns):
            return y, None
        return y, pd.DataFrame(self.X[start:], index, self.X_columns, copy=True)

    def until(self, length: int) -> History:
        """Return the first rows, sharing memory: for reading, never for `extend`."""
        earlier = copy.copy(self)
        earlier._length = earlier._stored = length
        return earlier

    def since(self, start: int) -> History:
        """Return the rows from ``start`` on, numbered from 0: for reading only."""
        later = copy.copy(self)
        later.axis = replace(self.axis, position=self.axis.position - start)
        later._rows = self._rows[start:]
        later._length = later._stored = self._length - start
        return later

    def derived(self, y: FloatArray) -> History:
        """Return a history of other channels, one row for each of ours, without NaN."""
        other = copy.copy(self)
        other.y_columns, other.allow_nan = pd.RangeIndex(y.shape[1]), False
        other.lowest, other.highest = y.min(axis=0), y.max(axis=0)
        other._rows = np.hstack([y, self.X])
        other._stored = len(y)
        return other

    def follow(self, source: History, y: FloatArray) -> None:
        """Bring a derived history up to its source, given its own latest rows."""
        start = len(source) - len(y)
        self._write(np.hstack([y, source.X[start:]]), start)
        self.axis = source.axis

    def without_X(self) -> History:
        """Return a view for a model that takes no regressors."""
        view = copy.copy(self)
        view.X_columns, view._rows = pd.Index([]), self._rows[:, : len(self.y_columns)]
        return view

    def extend(self, y: pd.DataFrame, X: pd.DataFrame | None, minimum: int = 1) -> int:
        """Take in rows by label, and return the first row that is new or revised.

        The cutoff becomes y's last label, as in sktime. Rows before the first one
        fitted are ignored. Nothing changes if the data are refused.
        """
        y = same_columns(y, self.y_columns, "y")
        values = float_values(y, "y", self.allow_nan)
        positions = self.axis.locate(y.index)
        stop = int(positions[-1]) + 1
        if stop < minimum:
            raise ValueError(
                f"y ends at {y.index[-1]}, which leaves {max(stop, 0)} points of "
                f"history, but at least {minimum} are needed."
            )
        values, positions = values[positions >= 0], positions[positions >= 0]
        start = min(int(positions[0]), self._stored)
        block = np.full((stop - start, self._rows.shape[1]), np.nan)
        old = self._rows[start : min(stop, self._stored)]
        block[: len(old)] = old
        width = len(self.y_columns)
        block[positions - start, :width] = values
        if not self.allow_nan and np.isnan(block[:, 0]).any():
            raise gap_error(
                "y", self.axis.label(start + np.isnan(block[:, 0]).argmax())
            )
        if len(self.X_columns):
            self._place_X(
                block[:, width:], start, X, positions[positions >= self._stored]
            )
        revised = ~np.isclose(old, block[: len(old)], 0, 0, equal_nan=True).all(axis=1)
        changed = start + (int(revised.argmax()) if revised.any() else len(old))
        changed = min(changed, self._length, stop)
        dropped = self.y[changed:]
        # An extreme has been revised or left behind, or rows left behind are back.
        stale = start > self._length or bool(
            ((dropped == self.lowest) | (dropped == self.highest)).any()
        )
        self._write(block, start)
        if stale:
            self.lowest = np.fmin.reduce(self.y, initial=np.inf)
            self.highest = np.fmax.reduce(self.y, initial=-np.inf)
        self.axis = self.axis.moved_to(stop - 1)
        return changed

    def _place_X(
        self, block: FloatArray, start: int, X: pd.DataFrame | None, needed: IntArray
    ) -> None:
        positions, values = _locate_X(self, X)
        absent = needed[~np.isin(needed, positions)]
        if len(absent):
            raise ValueError(
                f"X has no row for {self.axis.label(absent[0])}, a label of y. {_ALIGN}"
            )
        inside = (positions >= start) & (positions < start + len(block))
        block[positions[inside] - start] = values[inside]

    def _write(self, block: FloatArray, start: int) -> None:
        stop = start + len(block)
        # joblib hands large arrays to its workers as read-only memory maps.
        if stop > len(self._rows) or not self._rows.flags.writeable:
            size = max(stop, 2 * self._stored)
            grown = np.full((size, self._rows.shape[1]), np.nan)
            grown[: self._stored] = self._rows[: self._stored]
            self._rows = grown
        self._rows[start:stop] = block
        self._length, self._stored = stop, max(stop, self._stored)
        target = block[:, : len(self.y_columns)]
        self.lowest = np.fmin(self.lowest, np.fmin.reduce(target))
        self.highest = np.fmax(self.highest, np.fmax.reduce(target))


def _locate_X(history: History, X: pd.DataFrame | None) -> tuple[IntArray, FloatArray]:
    if X is None or not len(history.X_columns):
        return np.empty(0, dtype=np.int64), np.empty((0, len(history.X_columns)))
    X = same_columns(X, history.X_columns, "X")
    try:
        positions = history.axis.locate(X.index, "X")
    except OffAxisError as error:
        raise ValueError(f"{error} {_ALIGN}") from None
    return positions, float_values(X, "X", history.allow_nan)


class Future:
    """The rows of X after a cutoff, found by label."""

    def __init__(self, history: History, steps: IntArray, values: FloatArray) -> None:
        self._history = history
        self._steps = steps
        self._values = values

    @classmethod
    def given(cls, history: History, X: pd.DataFrame | None) -> Future:
        """Take the rows after the cutoff from the X passed to ``predict``."""
        positions, values = _locate_X(history, X)
        later = positions >= len(history)
        return cls(history, positions[later] - len(history) + 1, values[later])

    @classmethod
    def recorded(cls, history: History, origin: int, horizon: int) -> Future:
        """Take the rows that followed ``history.until(origin)``, for a backtest."""
        values = history.X[origin : origin + horizon]
        return cls(history.until(origin), np.arange(1, len(values) + 1), values)

    def without_X(self) -> Future:
        """Return the same dates for a model that takes no regressors."""
        return Future(self._history.without_X(), self._steps, self._values[:, :0])

    def rows(self, steps: IntArray, columns: Sequence[int] | None = None) -> FloatArray:
        """Return X at these steps ahead, or name the first row that is absent."""
        chosen = self._values if columns is None else self._values[:, list(columns)]
        if not chosen.shape[1]:
            return np.empty((len(steps), 0))
        absent = steps[~np.isin(steps, self._steps)]
        if len(absent):
            label = self._history.axis.label(len(self._history) - 1 + absent[0])
            raise ValueError(
                f"The forecast needs X at {label}, but that row is missing. "
                "Pass it to predict."
            )
        return chosen[np.searchsorted(self._steps, steps)]

    def frame(self) -> pd.DataFrame | None:
        """Return all the rows with their labels, for component estimators."""
        if not self._values.size:
            return None
        history = self._history
        index = history.axis.labels(len(history) - 1 + self._steps)
        return pd.DataFrame(self._values, index, history.X_columns, copy=True)
