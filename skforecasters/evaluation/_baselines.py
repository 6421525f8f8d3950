"""sktime's standard forecasters, set up for a series."""

from typing import Any

BASELINES = ("Naive", "SeasonalNaive", "Theta", "AutoETS", "AutoARIMA")

# Longer seasons take these models minutes per fit, so they are removed first.
_LONGEST_SEASON = {"AutoETS": 24, "AutoARIMA": 12}


def rows_used(season: int) -> int:
    """Return how many of the latest rows a baseline is fitted to."""
    return max(1000, 10 * season)


def make_baseline(name: str, season: int, length: int, positive: bool) -> Any:
    """Return a baseline for a training series of this length and sign."""
    from sktime.forecasting.naive import NaiveForecaster

    if name in ("Naive", "SeasonalNaive"):
        seasonal = name == "SeasonalNaive" and length > season
        return NaiveForecaster(sp=season if seasonal else 1)

    from sktime.forecasting.arima import AutoARIMA
    from sktime.forecasting.ets import AutoETS
    from sktime.forecasting.theta import ThetaForecaster
    from sktime.transformations.detrend import Deseasonalizer

    season = season if length >= 2 * season + 4 else 1
    kind = "multiplicative" if positive else "additive"
    if name == "Theta":
        return ThetaForecaster(sp=season, deseasonalize_model=kind)
    own = season if season <= _LONGEST_SEASON[name] else 1
    if name == "AutoETS":
        model = AutoETS(auto=True, sp=own, additive_only=not positive, random_state=0)
    else:
        model = AutoARIMA(sp=own, suppress_warnings=True, error_action="ignore")
    return model if own == season else Deseasonalizer(season, kind) * model
