"""Forecasting a field cluster by cluster."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from skforecasters.base._checks import check_length
from skforecasters.base._forecaster import Forecaster
from skforecasters.base._history import Future, History
from skforecasters.base._members import (
    FORECASTER,
    as_member,
    fewest_points,
    inherited_tags,
)
from skforecasters.base._missing import interpolate, last_seen
from skforecasters.base._params import N_JOBS, HasMethods, ListOf, Real
from skforecasters.base._runtime import map_threads
from skforecasters.base._typing import BoolArray, FloatArray, IntArray
from skforecasters.emd import EMDForecaster
from skforecasters.spatial._clusterer import GridClusterer, column_positions
from skforecasters.ssa import MSSAForecaster


class GridForecaster(Forecaster):
    """Cluster the nodes of a grid, and forecast each cluster's channels together.

    y has a column per node. A node with no value, such as land, stays NaN. A node that
    is constant, or has under half its values, keeps its last value. Other missing
    values are interpolated in time, and held after the last one. `as_published` gives
    tight clusters, and the paper's MSSA on their modes.

    Parameters
    ----------
    clusterer : GridClusterer, optional
        By default a loose one. A forecaster learns more from many nodes that behave
        alike than from a few that are nearly copies.
    forecaster : sktime forecaster, optional
        Copied for each cluster; by default MSSA. It gets X if it takes regressors.
    positions : array of shape (nodes, 2), optional
        Each node's row and column. By default these are y's column labels, if they are
        pairs, and otherwise the nodes form one row.
    n_jobs : int, optional
        Threads for the clusters. It never changes the result.

    Attributes
    ----------
    clusterer_ : GridClusterer
        The fitted clusterer, with its ``plot_map``.
    labels_ : ndarray of shape (nodes,)
        The cluster of each node, or -1.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from skforecasters import GridForecaster
    >>> positions = np.argwhere(np.ones((3, 4)))
    >>> wave = np.sin(np.arange(60)[:, None] / 3 + positions[:, 1] / 5)  # simulated
    >>> model = GridForecaster(positions=positions).fit(pd.DataFrame(wave))
    >>> model.predict(fh=[1, 2]).shape
    (2, 12)
    """

    _tags = {"capability:multivariate": True, "capability:missing_values": True}
    _parameter_rules = {
        "clusterer": [None, HasMethods("fit")],
        "forecaster": [None, FORECASTER],
        "positions": [None, np.ndarray, ListOf(ListOf(Real(), min_length=2))],
        "n_jobs": N_JOBS,
    }
    _default_parts = {
        "clusterer": GridClusterer(0.0, max_lag=0, max_size=100),
        # Logarithms suit few fields, and trying them doubles the work.
        "forecaster": MSSAForecaster(log=False),
    }
    _published = {
        "clusterer": GridClusterer.as_published(),
        "forecaster": EMDForecaster.as_published(),
    }
    _interval_refits = 2

    def __init__(
        self,
        clusterer: Any = None,
        forecaster: Any = None,
        *,
        positions: ArrayLike | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.clusterer = clusterer
        self.forecaster = forecaster
        self.positions = positions
        self.n_jobs = n_jobs
        super().__init__()
        self.set_tags(**inherited_tags([forecaster]))

    def _min_points(self) -> int:
        return fewest_points(self._part("forecaster"), self._fit_steps)

    def _check_observed(self, history: History) -> None:
        check_length("GridForecaster", "y", len(history), self._min_points())
        if np.isnan(history.y).all():
            raise ValueError("GridForecaster needs at least 1 value, but y is all NaN.")

    def _blank_channels(self) -> BoolArray:
        return np.isnan(self._last_values)

    def _fit_model(self, history: History) -> None:
        y = history.y
        positions = self.positions
        if positions is None:
            positions = column_positions(history.frames(len(history) - 1)[0])
        self.clusterer_ = clone(self._part("clusterer"))
        self.labels_ = self.clusterer_.fit(y, positions=positions).labels_
        self._last_values = last_seen(y).copy()
        modelled = (self.labels_ >= 0) & (np.fmax.reduce(y) > np.fmin.reduce(y))
        nodes = np.flatnonzero(modelled)[
            np.argsort(self.labels_[modelled], kind="stable")
        ]
        self._clusters = [
            c
            for c in np.split(nodes, np.flatnonzero(np.diff(self.labels_[nodes])) + 1)
            if len(c)
        ]
        template = self._part("forecaster")

        def fit_cluster(cluster: IntArray) -> Forecaster:
            own = history.derived(interpolate(y[:, cluster]))
            member = as_member(template, own, self._fit_steps)
            member._fit_history(own)
            return member

        self._members = map_threads(
            fit_cluster, self._clusters, self.n_jobs, "Clusters"
        )

    def _advance(self, history: History, changed: int) -> None:
        y = history.y
        # A gap that has now closed is filled anew, from the last value before it.
        start = max(min(changed, len(y) - 1) - 1, 0)
        modelled = np.concatenate([np.empty(0, dtype=np.int64), *self._clusters])
        open_gaps = modelled[np.isnan(y[start, modelled])]
        earliest = max(start - self._n_fitted, 0)
        while start > earliest and len(open_gaps):
            start -= 1
            open_gaps = open_gaps[np.isnan(y[start, open_gaps])]
        rewound = changed >= len(y)
        last = last_seen(y if rewound else y[start:])
        self._last_values = np.where(np.isnan(last), self._last_values, last)
        for cluster, member in zip(self._clusters, self._members, strict=True):
            rows, own = np.array(y[start:, cluster]), member._history
            rows[0] = np.where(np.isnan(rows[0]), own.y[start], rows[0])
            own.follow(history, interpolate(rows))
            member._advance(
                own,
                min(changed, start) if np.isnan(y[start:, cluster]).any() else changed,
            )

    def _forecast(
        self, history: History, steps: IntArray, future: Future
    ) -> FloatArray:
        forecast = np.tile(self._last_values, (len(steps), 1))
        for cluster, member in zip(self._clusters, self._members, strict=True):
            forecast[:, cluster] = member._forecast(member._history, steps, future)
        return forecast

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the settings that sktime's checks use."""
        return [
            {"forecaster": MSSAForecaster(2, 1, difference=0)},
            {
                "forecaster": MSSAForecaster(3, 1, difference=1),
                "clusterer": GridClusterer(-1),
            },
        ]
