import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skforecasters.volatility import ElectricityPriceForecaster as Price
from skforecasters.volatility import StochasticVolatilityForecaster as Returns
from tests.estimators import regressors
from tests.volatility.simulate import QUICK, SHORT, prices, returns

N, FITTED = 340, 300


def data(cls):
    """Return y with gaps, and with jumps or zeros, before and after `FITTED`."""
    y = prices(N, 0.8, p_jump=0.02)[0]
    X = regressors(y)
    if cls is Price:
        y *= np.exp(0.02 * X["a"])
        y.iloc[310] *= 1.5
    else:
        y[:] = returns(N)[0].to_numpy() + 1 + X["a"]
        y[np.random.default_rng(1).random(N) < 0.3] = 0
    y.iloc[[0, 1, 50, 320, 321]] = np.nan
    return y, X


CASES = [
    (Returns, {}),
    (Returns, {"detect_zeros": False}),
    (Price, {"y_lags": 3}),
    (Price, {"random_walk": True, "jumps": False, "temperature": "b"}),
]


@pytest.mark.parametrize(("cls", "params"), CASES)
def test_it_agrees_with_update_and_predict(cls, params):
    y, X = data(cls)
    model, expected = cls(**SHORT, **params).fit(y[:FITTED], X[:FITTED]), []
    for row in range(FITTED, N):
        expected.append(model.predict([1], X).to_numpy())
        model.update(y[row : row + 1], X[row : row + 1], update_params=False)
    found = model._one_step_fitted(model._history, np.arange(FITTED, N))
    misses = np.abs(found - expected) / y.diff().abs().median()
    assert misses.mean() < 0.02
    assert misses.max() < 0.2  # after a row that may or may not hold a jump


@pytest.mark.parametrize(("cls", "params"), CASES)
def test_it_is_causal_finite_and_changes_nothing(cls, params):
    y, X = data(cls)
    model, rows = cls(**QUICK, **params).fit(y, X), np.arange(N)
    before = pickle.dumps(model)
    found = model._one_step_fitted(model._history, rows)
    assert pickle.dumps(model) == before
    assert found.shape == (N, 1)
    assert np.isfinite(found).all()
    for some in (rows[:1], rows[[3, 51, 200]]):
        assert_array_equal(model._one_step_fitted(model._history, some), found[some])
    for row in (2, 51, 310):
        other = pickle.loads(before)
        later_y, later_X = y * (1 + (rows >= row)), X.add(1.0 * (rows > row), axis=0)
        other.update(later_y, later_X, update_params=False)
        changed = other._one_step_fitted(other._history, rows)
        assert_allclose(changed[: row + 1], found[: row + 1], rtol=1e-10)
        assert not np.allclose(changed[row + 1 :], found[row + 1 :])
