import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.forecasting.naive import NaiveForecaster
from sktime.split import SingleWindowSplitter

from skforecasters import BacktestEnsemble, MSSAForecaster
from skforecasters.ensemble._weights import simplex_weights
from tests.base.toys import Drift
from tests.estimators import regressors, series

FH = [1, 2, 3]
WALKS = regressors(series(), seed=2).cumsum()


@pytest.mark.parametrize("shrinkage", [0, 0.3, 50])
def test_weights_solve_the_stated_problem(shrinkage):
    rng = np.random.default_rng(0)
    errors = rng.normal(size=(4, 50)) * [[1], [1], [2], [4]] + 2 * rng.normal(size=50)
    best = np.mean(errors**2, axis=1).min()
    expected = minimize(
        lambda w: (
            np.mean((w @ errors) ** 2) / best + shrinkage * np.sum((w - 0.25) ** 2)
        ),
        np.full(4, 0.25),
        bounds=[(0, 1)] * 4,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-12,
    )
    assert_allclose(simplex_weights(errors, shrinkage), expected.x, atol=1e-5)


def test_a_wild_member_gets_no_weight_even_if_it_would_cancel_errors():
    errors = np.random.default_rng(0).normal(size=50)
    assert simplex_weights(np.array([errors, -100 * errors]), 1).tolist() == [1, 0]


def test_an_exact_member_takes_all_the_weight():
    ramp = pd.Series(np.arange(30.0))
    model = BacktestEnsemble([NaiveForecaster(), Drift()]).fit(ramp)
    assert model.weights_.to_dict() == {"NaiveForecaster": 0, "Drift": 1}
    assert model.predict(FH).tolist() == [30, 31, 32]


def test_forecast_is_the_weighted_mean_also_after_an_update():
    y = WALKS
    X = regressors(y) / 5
    members = {"drift": Drift(), "mssa": MSSAForecaster(), "naive": NaiveForecaster()}
    model = BacktestEnsemble(members, n_origins=4, shrinkage=50).fit(y[:50], X)
    model.update(y[50:57], X, update_params=False)
    expected = model.weights_["naive"] * y.iloc[56] + sum(
        model.weights_[name]
        * members[name].fit(y[:50], X).update(y[50:57], X, False).predict(FH, X)
        for name in ("drift", "mssa")
    )
    assert (model.weights_ > 0.05).all()
    assert_allclose(model.predict(FH, X), expected)


def test_members_can_be_searched():
    model = BacktestEnsemble([("a", Drift()), ("b", Drift())], n_origins=3)
    grid = {"a__lag": [1, 5], "b": [MSSAForecaster()]}
    search = ForecastingGridSearchCV(
        model, SingleWindowSplitter(FH), grid, error_score="raise"
    )
    assert search.fit(WALKS["a"]).cv_results_.iloc[:, 0].nunique() == 2
    assert isinstance(search.best_forecaster_.get_params()["b"], MSSAForecaster)
    assert model.get_params()["a__lag"] == 1


@pytest.mark.parametrize(
    "change",
    [{"horizon": 2}, {"n_origins": 3}, {"n_refits": 1}, {"shrinkage": 5}],
    ids=str,
)
def test_no_parameter_is_dead(change):
    before = BacktestEnsemble().fit(series()).weights_
    assert not np.allclose(BacktestEnsemble(**change).fit(series()).weights_, before)


def test_published_seven():
    model = BacktestEnsemble.as_published(n_origins=2, n_refits=1).fit(series(40))
    assert len(model.weights_) == 7
    assert model.weights_.sum() == pytest.approx(1)


def test_intervals_never_narrow():
    model = BacktestEnsemble([MSSAForecaster(3, 1, difference=1)], n_origins=6)
    widths = np.ptp(
        model.fit(series()).predict_interval(range(1, 9)).to_numpy(), axis=1
    )
    assert (np.diff(widths) > -1e-9).all()
    assert widths[-1] > widths[0] > 0
