"""One step between the rows that were given and those that a model sees."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

from skforecasters.base._distribution import Distribution
from skforecasters.base._future import Future
from skforecasters.base._history import History
from skforecasters.base._typing import FloatArray, IntArray

Point = Callable[[IntArray, Future], FloatArray]
Law = Callable[[IntArray, Future], Distribution]
Fitted = Callable[[IntArray], FloatArray]


class Stage(ABC):
    """Keeps a history made from a source, and takes forecasts back to that source.

    ``inner`` is the model, or the next stage; its steps and rows are this history's.
    """

    history: History

    def _owned(self) -> list[History]:
        return [self.history]

    @abstractmethod
    def follow(self, source: History, changed: int) -> int:
        """Take in the source's rows from ``changed``; return its own first change."""

    @abstractmethod
    def point(self, inner: Point, steps: IntArray, future: Future) -> FloatArray:
        """Return the forecast of the source."""

    @abstractmethod
    def law(self, inner: Law, steps: IntArray, future: Future) -> Distribution:
        """Return the distribution of that forecast."""

    @abstractmethod
    def fitted(self, inner: Fitted, source: History, rows: IntArray) -> FloatArray:
        """Return one-step forecasts of the source's own rows."""
