"""sktime's standard forecasters, set up for a series."""

from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.arima import AutoARIMA
from sktime.forecasting.ets import AutoETS
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.theta import ThetaForecaster
from sktime.transformations.detrend import Deseasonalizer

BASELINES = ("Naive", "SeasonalNaive", "Theta", "AutoETS", "AutoARIMA")

# Longer seasons take these models minutes per fit, so they are removed first.
_LONGEST_SEASON = {"AutoETS": 24, "AutoARIMA": 12}


class _AutoETS(AutoETS):
    """sktime 1.3 passes the seed for simulated intervals under a name that fails."""

    def _predict_interval(self, fh: Any, X: Any, coverage: list[float]) -> pd.DataFrame:
        steps = fh.to_relative(self.cutoff).to_numpy()
        fitted = self._fitted_forecaster
        prediction = fitted.get_prediction(
            fitted.nobs, fitted.nobs + steps[-1] - 1, rng=0
        )
        bounds = np.hstack([prediction.pred_int(1 - level) for level in coverage])
        columns = self._get_columns(method="predict_interval", coverage=coverage)
        return pd.DataFrame(
            bounds[steps - 1], fh.to_absolute_index(self.cutoff), columns
        )


def rows_used(season: int) -> int:
    """Return how many of the latest rows a baseline is fitted to."""
    return max(1000, 10 * season)


def make_baseline(name: str, season: int, length: int, positive: bool) -> Any:
    """Return a baseline for a training series of this length and sign."""
    if name in ("Naive", "SeasonalNaive"):
        seasonal = name == "SeasonalNaive" and length > season
        return NaiveForecaster(sp=season if seasonal else 1)

    season = season if length >= 2 * season + 4 else 1
    kind = "multiplicative" if positive else "additive"
    if name == "Theta":
        return ThetaForecaster(sp=season, deseasonalize_model=kind)
    own = season if season <= _LONGEST_SEASON[name] else 1
    if name == "AutoETS":
        model = _AutoETS(auto=True, sp=own, additive_only=not positive, random_state=0)
    else:
        model = AutoARIMA(sp=own, suppress_warnings=True, error_action="ignore")
    return model if own == season else Deseasonalizer(season, kind) * model
