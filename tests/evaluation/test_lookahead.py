import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, MinMaxScaler, StandardScaler
from sktime.forecasting.arima import ARIMA
from sktime.forecasting.compose import EnsembleForecaster
from sktime.forecasting.dummy import ForecastKnownValues
from sktime.forecasting.naive import NaiveForecaster
from sktime.transformations.lag import Lag
from sktime.transformations.vmd import VmdTransformer

from skforecasters import MSSAForecaster, check_lookahead
from tests.base.toys import Drift, TrailingMean
from tests.estimators import regressors, series

Y = series(100)
X = regressors(Y)


def rolling(center):
    return FunctionTransformer(lambda X: X.rolling(5, 1, center=center).mean())


class Peeker(Drift):
    def _predict(self, fh, X):
        return super()._predict(fh, X) + X.mean(axis=None)


@pytest.mark.parametrize(
    "model",
    [TrailingMean(), rolling(False), Lag(2), MSSAForecaster(), NaiveForecaster()],
)
def test_causal_estimators_pass(model):
    assert check_lookahead(model, Y).passed
    assert check_lookahead(model, Y, fh=[1, 3])


@pytest.mark.parametrize(
    "model", [VmdTransformer(K=2), StandardScaler(), MinMaxScaler(), Lag(-1)]
)
def test_leaks_are_caught(model):
    assert not check_lookahead(model, Y)


def test_report_locates_the_leak():
    report = check_lookahead(rolling(True), Y)
    assert report.first_moved == report.changed_from - 2
    assert str(report.first_moved) in str(report)


def test_backward_fill_is_caught():
    gapped = Y.mask(np.arange(100) == 60)
    assert not check_lookahead(FunctionTransformer(pd.DataFrame.bfill), gapped)
    assert check_lookahead(FunctionTransformer(pd.DataFrame.ffill), gapped)


@pytest.mark.parametrize("center", [False, True])
def test_pipelines_with_fit_parameters(center):
    pipeline = make_pipeline(rolling(center), StandardScaler(), LogisticRegression())
    labels = (X["a"] > 0).iloc[3:-5]
    weights = {"logisticregression__sample_weight": np.arange(len(labels)) + 1.0}
    assert check_lookahead(pipeline, labels, X, fit_params=weights).passed != center


def test_arrays():
    assert check_lookahead(
        make_pipeline(TrailingMean(), Ridge()), Y.to_numpy(), X.to_numpy()
    )


def test_forecasters_may_use_X_up_to_the_forecast_date_only():
    assert check_lookahead(Drift(), Y, X, fh=[1, 2])
    assert check_lookahead(ARIMA(), Y, X)
    assert not check_lookahead(Peeker(), Y, X)


def test_chance_is_not_called_a_leak():
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match="seed"):
        check_lookahead(FunctionTransformer(lambda X: X + rng.random()), Y)


@pytest.mark.parametrize("X", [None, X])
def test_an_oracle_is_caught(X):
    oracle = ForecastKnownValues(Y)
    blend = EnsembleForecaster([("oracle", oracle), ("naive", NaiveForecaster())])
    for model in (oracle, blend):
        report = check_lookahead(model, Y, X)
        assert (report.passed, report.tested) == (False, True)
        assert str(report).startswith("Look-ahead: changing")


def test_output_that_ignores_the_data_is_reported_as_untested():
    disguised = check_lookahead(ForecastKnownValues(Y + 0.01), Y)
    clock = check_lookahead(FunctionTransformer(lambda X: X * 0), Y)
    assert (disguised.passed, clock.passed) == (False, True)
    for report in (disguised, clock):
        assert not report.tested
        assert "could not be tested" in str(report)
