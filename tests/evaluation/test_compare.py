import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sktime.forecasting.arima import ARIMA
from sktime.forecasting.model_evaluation import evaluate
from sktime.forecasting.naive import NaiveForecaster
from sktime.performance_metrics import forecasting as metrics
from sktime.split import ExpandingWindowSplitter, SlidingWindowSplitter

from skforecasters import MSSAForecaster, compare
from tests.base.toys import Drift
from tests.estimators import regressors, series

NAIVE = ["Naive", "SeasonalNaive"]


def test_scores_equal_sktimes():
    y, cv = series(), SlidingWindowSplitter([1, 3], window_length=30, step_length=5)
    scoring = [
        metrics.MeanAbsoluteError(),
        metrics.MeanSquaredError(),
        metrics.MeanAbsoluteScaledError(sp=7),
        metrics.MeanAbsolutePercentageError(symmetric=True),
    ]
    expected = evaluate(Drift(), cv, y, scoring=scoring).filter(like="test_").mean()
    result = compare({"drift": Drift()}, y, fh=9, cv=cv, baselines=False)
    row = result.table.loc["drift"]
    assert_allclose([row.MAE, row.RMSE**2, row.MASE, row.sMAPE], expected)
    assert set(result.forecasts["step"]) == {1, 3}


@pytest.mark.parametrize("refit", [True, False])
@pytest.mark.parametrize(("step", "shift"), [("YS", 0), ("30min", -50)])
def test_every_baseline_runs(refit, step, shift):
    y = series(130, pd.date_range("1900", periods=130, freq=step, tz="UTC")) + shift
    y.iloc[40] = np.nan
    table = compare({}, y, fh=[1, 2], n_origins=2, refit=refit).table
    assert set(table.index) == {*NAIVE, "Theta", "AutoETS", "AutoARIMA"}
    assert table[["error", "note", "p_value"]].isna().all(axis=None)
    assert table["MAE"].between(0, 12).all()
    assert table["coverage"].notna().all()


def test_an_integer_horizon_means_every_step_up_to_it():
    assert set(compare({}, series(), fh=3, baselines=NAIVE).forecasts["step"]) == {
        1,
        2,
        3,
    }


def test_a_failure_is_listed_and_the_rest_go_on():
    result = compare({"bad": Drift(lag=99), "good": Drift()}, series(), baselines=NAIVE)
    assert result.table.index[-1] == "bad"
    assert "at least 100 points" in result.table.loc["bad", "error"]
    assert "at least 100 points" in repr(result)
    assert set(result.forecasts["model"]) == {"good", *NAIVE}
    assert len(result.plot().get_legend().texts) == 4
    alone = compare({"bad": Drift(lag=99)}, series(), baselines=False)
    assert alone.table["MAE"].isna().all()


def test_p_values():
    models = {"MSSA": MSSAForecaster(sp=7, max_history=50), "same": NaiveForecaster()}
    table = compare(models, series(100), fh=1, n_origins=30, baselines=["Naive"]).table
    assert table.loc["MSSA", "p_value"] < 0.01
    assert table.loc["same", "p_value"] == 1
    assert np.isnan(table.loc["Naive", "p_value"])


def test_updates_only_keeps_parameters_but_no_stale_forecast():
    y, cv = series(), ExpandingWindowSplitter(1, initial_window=55)
    models = {"drift": Drift(), "stale": ARIMA((0, 1, 0), with_intercept=False)}
    result = compare(models, y, cv=cv, refit=False, baselines=False)
    forecasts = result.forecasts.pivot(index="time", columns="model", values="forecast")
    assert_allclose(forecasts["drift"], y[54:59] + y[:55].diff().mean())
    assert_allclose(forecasts["stale"], y[54:59])
    assert "refitted" in result.table.loc["stale", "note"]


def test_X_reaches_the_model():
    y = series()
    X = regressors(y)
    with_X, without = (
        compare({"drift": Drift()}, y, rows, baselines=False).forecasts
        for rows in (X, None)
    )
    effect = X.sum(axis=1).loc[with_X["time"]]
    assert_allclose(with_X["forecast"] - without["forecast"], effect)


def test_panels_and_channels():
    frame = pd.DataFrame({"b": series(), "a": 100 * series(seed=1)})
    panel = pd.concat({"b": frame["b"], "a": frame["a"]})
    wide, long = (
        compare({"drift": Drift()}, y, baselines=NAIVE) for y in (frame, panel)
    )
    assert_allclose(
        wide.table.loc[:, "MAE":"p_value"], long.table.loc[:, "MAE":"p_value"]
    )
    assert wide.plot(variable="a").get_ylabel() == "a"


@pytest.mark.parametrize("backend", ["threading", "loky", "dask"])
def test_backends_agree(backend):
    serial, parallel = (
        compare({"drift": Drift()}, series(), baselines=NAIVE, backend=b)
        for b in (None, backend)
    )
    pd.testing.assert_frame_equal(parallel.forecasts, serial.forecasts)


@pytest.mark.parametrize(
    "options",
    [{"fh": 0}, {"baselines": ["Prophet"]}, {"backend": "gpu"}, {"coverage": 90}],
)
def test_bad_options(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must be"):
        compare({}, series(), **options)
