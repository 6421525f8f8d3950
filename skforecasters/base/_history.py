"""The data that a forecaster has seen, as arrays on one time axis."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skforecasters.base._axis import OffAxisError, TimeAxis
from skforecasters.base._checks import float_values, gap_error, same_columns
from skforecasters.base._storage import record
from skforecasters.base._typing import FloatArray, IntArray

_ALIGN = "If X has another frequency than y, put it on y's index with align_lags."


@record("history")
class History:
    """Rows 0 to ``len(history) - 1`` of y and X, the last being the cutoff.

    Rows live in a buffer that doubles when full, so that appending takes constant
    time. With ``allow_nan``, gaps become rows of NaN.
    """

    #: The buffer, first row and old values of each write, while they may be undone.
    _overwritten: list[tuple[FloatArray, int, FloatArray]] | None = None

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
        state = {**self.__dict__, "_rows": self._rows[: self._stored].copy()}
        state.pop("_overwritten", None)
        return state

    def __copy__(self) -> History:
        twin = object.__new__(History)
        twin.__dict__.update(self.__dict__)
        return twin

    @property
    def cutoff(self) -> tuple[Any, int]:
        """Where it ends, as the axis' anchor and the distance from there."""
        return self.axis.anchor[0], self._length - self.axis.position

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

    def derived(
        self, y: FloatArray, columns: pd.Index, with_X: bool, allow_nan: bool = False
    ) -> History:
        """Return a history of its own, of other channels on the same dates."""
        other = copy.copy(self)
        other.y_columns, other.allow_nan = columns, allow_nan
        other.X_columns = self.X_columns if with_X else self.X_columns[:0]
        other._rows = np.hstack([y, self.X[:, : len(other.X_columns)]])
        other._stored, other._overwritten = len(y), None
        other._find_extremes()
        return other

    def follow(self, source: History, y: FloatArray, changed: int) -> None:
        """Bring a derived history up to its source, given its own latest rows."""
        start = len(source) - len(y)
        X = source.X[start:, : len(self.X_columns)]
        self._write(np.hstack([y, X]), start, changed)
        self.axis = source.axis

    @contextmanager
    def undoing_writes(self) -> Iterator[None]:
        """Put back the rows that a block overwrote, if it fails."""
        outer = self._overwritten
        writes = self._overwritten = [] if outer is None else outer
        count = len(writes)
        try:
            yield
        except BaseException:
            while len(writes) > count:
                buffer, start, rows = writes.pop()
                buffer[start : start + len(rows)] = rows
            raise
        finally:
            self._overwritten = outer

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
        self._write(block, start, changed)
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

    def _write(self, block: FloatArray, start: int, changed: int) -> None:
        stop = start + len(block)
        dropped = self.y[changed:]
        # An extreme has been revised or left behind, or rows left behind are back.
        stale = start > self._length or bool(
            ((dropped == self.lowest) | (dropped == self.highest)).any()
        )
        # joblib hands large arrays to its workers as read-only memory maps.
        if stop > len(self._rows) or not self._rows.flags.writeable:
            size = max(stop, 2 * self._stored)
            grown = np.full((size, self._rows.shape[1]), np.nan)
            grown[: self._stored] = self._rows[: self._stored]
            self._rows = grown
        if self._overwritten is not None and start < self._stored:
            old = self._rows[start : min(stop, self._stored)].copy()
            self._overwritten.append((self._rows, start, old))
        self._rows[start:stop] = block
        self._length, self._stored = stop, max(stop, self._stored)
        if stale:
            self._find_extremes()
        else:
            target = block[:, : len(self.y_columns)]
            self.lowest = np.fmin(self.lowest, np.fmin.reduce(target))
            self.highest = np.fmax(self.highest, np.fmax.reduce(target))

    def _find_extremes(self) -> None:
        self.lowest = np.fmin.reduce(self.y, initial=np.inf)
        self.highest = np.fmax.reduce(self.y, initial=-np.inf)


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

    @property
    def cutoff(self) -> tuple[Any, int]:
        """The end of the history that it follows."""
        return self._history.cutoff

    def seen_from(self, history: History) -> Future:
        """Return the same rows after a derived history, which may have no X."""
        return Future(history, self._steps, self._values[:, : len(history.X_columns)])

    def key(self) -> tuple[bytes, bytes]:
        """Return something hashable that tells these rows from others."""
        return self._steps.tobytes(), self._values.tobytes()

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

    def frame(self, horizon: int) -> pd.DataFrame | None:
        """Return the rows up to a step with their labels, for component estimators."""
        within = self._steps <= horizon
        if not self._values[within].size:
            return None
        history = self._history
        index = history.axis.labels(len(history) - 1 + self._steps[within])
        return pd.DataFrame(self._values[within], index, history.X_columns)
