"""Scoring candidates on the latest part of a series, and weighting them."""

from typing import Any, NamedTuple

import numpy as np

from skforecasters.base._backtest import spread_origins
from skforecasters.base._typing import FloatArray


class Mixture(NamedTuple):
    """The outcome of a search."""

    models: list[Any]
    weights: FloatArray
    candidates: list[dict[str, Any]]  # a description of each, best first
    singular_values: FloatArray  # of the best


class Backtest:
    """Up to ``count`` origins in the later half of y (n, channels)."""

    def __init__(self, y: FloatArray, earliest: int, season: int, count: int) -> None:
        length, channels = y.shape
        self.horizon = int(np.clip(min(max(season, 6), length // 4), 1, 48))
        first = min(max(earliest, length // 2), length - 1)
        self.origins = spread_origins(first, length, count)
        rows = self.origins[:, None] + np.arange(self.horizon)
        self._truth = y[np.minimum(rows, length - 1)]
        # Channels count equally, whatever their units.
        changes = np.abs(np.diff(y, axis=0)).mean(axis=0)
        scale = np.where(changes > 0, changes, np.inf)
        known = (rows < length)[:, :, None]
        self._shares = known / (scale * known.sum() * channels)
        # Overlapping horizons and related channels are far from independent tests.
        tests = min(length - first, count * self.horizon) / np.sqrt(self.horizon)
        self._sharpness = 2 + np.sqrt(tests * channels**0.25)

    def score(self, forecasts: FloatArray) -> float:
        """Return the mean absolute error, in units of the mean change."""
        return float(np.vdot(np.abs(forecasts - self._truth), self._shares))

    def weigh(self, errors: list[float]) -> FloatArray:
        """Return weights that favour the best more, the more tests there were."""
        # Errors at the level of rounding all count as exact.
        floored = np.maximum(np.nan_to_num(errors, nan=np.inf, posinf=np.inf), 1e-12)
        weights = np.maximum((floored.min() / floored) ** self._sharpness - 0.01, 0)
        return weights / weights.sum()
