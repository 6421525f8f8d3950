"""Any sktime forecaster as a part of one of ours, driven through the array hooks."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from skforecasters.base._forecaster import Forecaster
from skforecasters.base._history import Future, History
from skforecasters.base._params import HasMethods, check_parameters
from skforecasters.base._typing import FloatArray, IntArray

FORECASTER = HasMethods("clone", "update_predict")


def as_member(forecaster: Any, history: History, steps: IntArray | None) -> Forecaster:
    """Return an unfitted copy with our hooks, which are far cheaper than sktime's API.

    ``steps`` are those to train for, if the forecaster must know them.
    """
    tag = forecaster.get_tag
    direct = (
        isinstance(forecaster, Forecaster)
        and (tag("capability:multivariate") or len(history.y_columns) == 1)
        and (tag("capability:missing_values") or not history.allow_nan)
    )
    member = forecaster.clone() if direct else Adapter(forecaster)
    check_parameters(member)
    member._fit_steps = steps if tag("requires-fh-in-fit") else None
    return member


def fewest_points(forecaster: Any, steps: IntArray | None) -> int:
    """Return the fewest rows that a forecaster can be fitted to, as far as is known."""
    if not isinstance(forecaster, Forecaster):
        return 3
    check_parameters(forecaster)
    probe = copy.copy(forecaster)
    probe._fit_steps = steps if probe.get_tag("requires-fh-in-fit") else None
    return probe._min_points()


def inherited_tags(forecasters: Iterable[Any]) -> dict[str, bool]:
    """Return the tags that a composite takes from its parts, ignoring wrong ones."""
    valid = [forecaster for forecaster in forecasters if FORECASTER.allows(forecaster)]
    names = "capability:exogenous", "requires-fh-in-fit"
    return {name: any(part.get_tag(name) for part in valid) for name in names}


class Adapter(Forecaster):
    """Gives another library's forecaster our hooks.

    Few of them take revised rows, and many ignore new ones unless refitted. So after
    an update they are refitted, to as many of the latest rows as they first had.
    """

    _tags = {"capability:multivariate": True, "capability:exogenous": True}
    _parameter_rules = {"forecaster": [FORECASTER]}

    def __init__(self, forecaster: Any) -> None:
        self.forecaster = forecaster
        super().__init__()

    def _min_points(self) -> int:
        return fewest_points(self.forecaster, self._fit_steps)

    def _frames(self, history: History, start: int) -> tuple[Any, pd.DataFrame | None]:
        y, X = history.frames(start)
        if not self.forecaster.get_tag("capability:exogenous"):
            X = None
        if X is None and isinstance(history.axis.step, int):
            y.index = pd.RangeIndex(start, len(history))  # sktime counts in ones
        return y.squeeze(axis=1), X

    def _fit_model(self, history: History) -> None:
        self._refit(history, 0)

    def _refit(self, history: History, start: int) -> None:
        self._seen = len(history)
        self.fitted_ = self.forecaster.clone().fit(
            *self._frames(history, start), self._fit_steps
        )

    def _advance(self, history: History, changed: int) -> None:
        if changed == self._seen == len(history):
            return
        if isinstance(self.forecaster, Forecaster):
            self.fitted_.update(
                *self._frames(history, min(changed, len(history) - 1)), False
            )
            self._seen = len(history)
        else:
            self._refit(history, max(len(history) - self._n_fitted, 0))

    def _forecast(
        self, history: History, steps: IntArray, future: Future
    ) -> FloatArray:
        X = future.frame() if self.forecaster.get_tag("capability:exogenous") else None
        asked = steps if self._fit_steps is None else self._fit_steps
        if X is not None:
            X = X[X.index <= history.axis.label(len(history) - 1 + asked[-1])]
        forecast = pd.DataFrame(self.fitted_.predict(asked, X))
        if forecast.shape[1] > 1:
            forecast = forecast[history.y_columns]
        return forecast.to_numpy(dtype=float)[np.searchsorted(asked, steps)]
