import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator
from sklearn.linear_model import LinearRegression
from sktime.datasets import load_airline
from sktime.forecasting.base import ForecastingHorizon

from skforecasters.gmdh import GMDHForecaster, GMDHRegressor
from tests.estimators import regressors, series, sine
from tests.gmdh import brute

FH = [1, 2, 3]
explodes = pytest.mark.filterwarnings("ignore:The forecast of .* explodes")
each_strategy = pytest.mark.parametrize("strategy", ["direct", "chained", "adaptive"])


class RowSum(BaseEstimator):
    """Keeps its table, and predicts the sum of the inputs."""

    def fit(self, X, y):
        self.table_ = X.assign(target=y)
        return self

    def predict(self, X):
        return X.sum(axis=1).to_numpy()


def by_hand(strategy):
    y = pd.Series([1.0, 2, 3, 4, 5, 6])
    return GMDHForecaster(RowSum(), 2, 1, strategy).fit(y, (10 * y).to_frame("x"), FH)


@explodes
def test_adaptive_tables_by_hand():
    model = by_hand("adaptive")
    # 6 + 5 + 60 = 71, then 71 + 71, then 71 + 71 + 142.
    assert model.predict().tolist() == [71, 142, 284]
    assert model.n_rows_ == {1: 4, 2: 4, 3: 4}
    first, second, third = (model.regressors_[step].table_ for step in FH)
    assert [*third] == ["y[k]", "y[k-1]", "x[k]", "y[k+1]", "y[k+2]", "target"]
    assert_array_equal(
        first, [[2, 1, 20, 3], [3, 2, 30, 4], [4, 3, 40, 5], [5, 4, 50, 6]]
    )
    assert_array_equal(second.iloc[:, 3:], [[3, 4], [4, 5], [5, 6], [6, 71]])
    assert_array_equal(
        third.iloc[:, 3:], [[3, 4, 5], [4, 5, 6], [5, 6, 71], [6, 71, 142]]
    )
    assert_array_equal(third.iloc[:, :3], first.iloc[:, :3])


@explodes
def test_direct_and_chained_tables_by_hand():
    direct, chained = by_hand("direct"), by_hand("chained")
    assert direct.n_rows_ == chained.n_rows_ == {1: 4, 2: 3, 3: 2}
    assert_array_equal(direct.regressors_[3].table_, [[2, 1, 20, 5], [3, 2, 30, 6]])
    assert_array_equal(
        chained.regressors_[3].table_, [[2, 1, 20, 3, 4, 5], [3, 2, 30, 4, 5, 6]]
    )
    assert direct.predict().tolist() == [71, 71, 71]
    assert chained.predict().tolist() == [71, 142, 284]


def test_lags_per_column():
    y = series(20)
    X = regressors(y).assign(c=1.0)
    model = GMDHForecaster(RowSum(), [0, 3], [[0, 5], 2, 0]).fit(y, X, [2])
    table = model.regressors_[2].table_
    assert [*table][:-1] == ["y[k]", "y[k-3]", "a[k]", "a[k-5]", "b[k]", "b[k-1]"]
    assert_array_equal(table["a[k-5]"], X["a"][:13])


def test_adaptive_choice_is_made_on_the_last_true_value():
    y = series(15)
    model = GMDHForecaster.as_published().fit(y, regressors(y), FH)
    values = np.r_[y, model.predict()]
    X = np.column_stack([values[:14], regressors(y)[:14], values[1:15], values[2:16]])
    target, third = values[3:17], model.regressors_[3]
    scores = brute.all_subsets("regularity", X, target, third.validation_mask_, 5)
    designs = [brute.design(X, s) for s in sorted(scores, key=scores.get)[:3]]
    fits = [design @ brute.lstsq(design, target) for design in designs]
    expected = min(fits, key=lambda fit: abs(fit[11] - y.iloc[-1]))
    assert_allclose(
        third.predict(pd.DataFrame(X, columns=third.feature_names_in_)), expected
    )


@each_strategy
@pytest.mark.parametrize("y_lags", [2, "auto"])
def test_exact_recurrence_continues(strategy, y_lags):
    y = pd.Series(5 + sine(9.3, 64))
    model = GMDHForecaster(y_lags=y_lags, strategy=strategy).fit(y[:60], fh=[1, 4])
    assert_allclose(model.predict(), y[[60, 63]], atol=1e-7)


def test_step_one_equals_the_recursion():
    x = np.random.default_rng(0).normal(size=41)
    y = np.zeros(41)
    for t in range(2, 41):
        y[t] = 0.5 * y[t - 1] - 0.3 * y[t - 2] + x[t - 1]
    model = GMDHForecaster(y_lags=2).fit(pd.Series(y[1:40]), pd.DataFrame(x[1:40]), [1])
    assert model.formulas_ == {1: "y[k+1] = 0.5*y[k] - 0.3*y[k-1] + 1.0*x0[k]"}
    assert_allclose(model.predict(), y[40])


@each_strategy
def test_trend_and_season_continue_across_updates(strategy):
    index = pd.period_range("2000-03", periods=70, freq="M")
    y = pd.Series(100 - 0.5 * np.arange(70) + 3 * sine(12, 70), index)
    model = GMDHForecaster(strategy=strategy).fit(y[:50], fh=FH)
    assert model.formulas_[1] == "y[k+1] = y[k] - 0.5"
    assert_allclose(model.predict(), y[50:53])
    assert_allclose(model.update(y[50:67], update_params=False).predict(), y[67:])


def test_wandering_columns_enter_by_their_changes():
    noise = np.random.default_rng(0).normal(size=(100, 2))
    X = pd.DataFrame({"walk": noise[:, 0].cumsum(), "noise": noise[:, 1]})
    y = (2 * X["walk"] + X["noise"].cumsum()).shift().dropna()
    assert GMDHForecaster().fit(y, X, [1]).formulas_[1] == (
        "y[k+1] = y[k] + 2.0*(walk[k] - walk[k-1]) + 1.0*noise[k]"
    )
    asked = GMDHForecaster(x_lags=1).fit(y, X, [1]).regressors_[1]
    assert "walk[k]" in asked.feature_names_in_


@each_strategy
@pytest.mark.parametrize("n", range(5, 12))
def test_shortest_series(strategy, n):
    y = pd.Series(3.0 * np.arange(n + 3))
    model = GMDHForecaster(strategy=strategy).fit(y[:n], regressors(y), FH)
    assert_allclose(model.predict(), y[n:])


def test_weekly_cycle_of_hourly_data():
    index = pd.date_range("2024-01-01", periods=700, freq="h")
    y = pd.Series(np.resize(np.random.default_rng(0).normal(size=168), 700), index)
    model = GMDHForecaster().fit(y[:670], fh=[1, 30])
    assert_allclose(model.predict(), y.iloc[[670, 699]], atol=1e-8)


def test_airline_beats_the_seasonal_naive_forecast():
    y = load_airline()
    model = GMDHForecaster().fit(y[:-12], fh=range(1, 13))
    assert np.ptp(model.seasonal_factors_) > 0.3
    naive = np.abs(y.diff(12)[-12:]).mean()
    assert np.abs(model.predict() - y[-12:]).mean() < naive / 2


@each_strategy
def test_future_X_is_ignored(strategy):
    y = series()
    X = regressors(y)
    model = GMDHForecaster(strategy=strategy).fit(y[:50], X[:50], FH)
    assert_array_equal(model.predict(X=X[50:] + 100), model.predict())


def test_other_regressors():
    y = series()
    model = GMDHForecaster(LinearRegression(), 1).fit(y, fh=[2])
    line = np.polyfit(y[:-2], y[2:], 1)
    assert_allclose(model.predict(), np.polyval(line, y.iloc[-1]))
    assert model.formulas_ == {}
    layered = GMDHForecaster(GMDHRegressor("ria"), 4).fit(y, fh=[1])
    assert layered.formulas_[1].splitlines()[-1].startswith("y[k+1] = ")


@pytest.mark.parametrize(
    "change",
    [
        {"regressor": GMDHRegressor()},
        {"y_lags": 3},
        {"x_lags": 0},
        {"strategy": "chained"},
        {"strategy": "adaptive"},
        {"sp": 1},
    ],
)
def test_no_parameter_is_dead(change):
    X = regressors(series())
    y = series() + 3 * X["a"].shift(fill_value=0)
    default, changed = (
        GMDHForecaster(**p).fit(y, X, FH).predict() for p in ({}, change)
    )
    assert not np.allclose(default, changed)


def test_refusals():
    y = series()
    with pytest.raises(ValueError, match=r"x_lags must be a list of 2, .* got \[1\]"):
        GMDHForecaster(x_lags=[1]).fit(y, regressors(y), FH)
    with pytest.raises(ValueError, match=r"at least 9 points.* has 8"):
        GMDHForecaster(y_lags=5).fit(y[:8], fh=FH)
    model = GMDHForecaster().fit(y[:50], fh=ForecastingHorizon(y.index[[54]], False))
    with pytest.raises(ValueError, match=r"steps \[5\], but fh now asks for step 4"):
        model.update(y[50:51], update_params=False).predict()
