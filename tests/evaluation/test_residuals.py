import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sktime.exceptions import NotFittedError
from sktime.forecasting.arima import ARIMA
from sktime.forecasting.naive import NaiveForecaster
from sktime.forecasting.theta import ThetaForecaster
from sktime.transformations.exponent import ExponentTransformer

from skforecasters import plot_residuals
from tests.estimators import regressors, series

Y = series(30)
WIDE = pd.DataFrame({"a": Y, "b": 2 * Y})


def drawn(ax, line=0):
    return ax.lines[line].get_ydata()


def test_every_panel_shows_the_residuals():
    model = ThetaForecaster(sp=7).fit(Y, fh=[1, 2])
    before = model.predict()
    fit, in_time, correlation, histogram = plot_residuals(model, Y)
    pd.testing.assert_series_equal(model.predict(), before)
    residuals = model.predict_residuals(Y).to_numpy()
    assert_allclose(drawn(fit), Y)
    assert_allclose(drawn(fit, 1), Y - residuals)
    assert_allclose(drawn(in_time), residuals)
    centred = residuals - residuals.mean()
    first = correlation.containers[0][0].get_height()
    assert_allclose(first, centred[1:] @ centred[:-1] / (centred @ centred))
    assert sum(bar.get_height() for bar in histogram.containers[0]) == len(Y)


def test_missing_residuals_stay_blank():
    y = Y.mask(np.isin(np.arange(30), [0, 12]))
    axes = plot_residuals(NaiveForecaster().fit(y), y)
    known = np.isfinite(drawn(axes[1]))
    assert not known[[0, 12]].any()
    assert np.isfinite([bar.get_height() for bar in axes[2].containers[0]]).all()
    assert sum(bar.get_height() for bar in axes[3].containers[0]) == known.sum()


@pytest.mark.parametrize(
    ("y", "variable", "expected"),
    [
        (WIDE, None, Y),
        (WIDE, "b", 2 * Y),
        (pd.concat({"p": Y, "q": 3 * Y[5:20]}).to_frame(), None, Y),
        (pd.concat({"p": Y, "q": 3 * Y[5:20]}).to_frame(), "q", 3 * Y[5:20]),
        (pd.concat({"p": WIDE, "q": 3 * WIDE}), ("q", "b"), 6 * Y),
        (Y * 0 + 1, None, Y * 0 + 1),
    ],
)
def test_columns_and_panels(y, variable, expected):
    axes = plot_residuals(NaiveForecaster().fit(y), y, variable=variable)
    assert_allclose(drawn(axes[1])[1:], expected.diff()[1:])


def test_one_model_of_a_whole_panel():
    y = pd.concat({"p": Y, "q": 3 * Y}).to_frame()
    model = (ExponentTransformer() * NaiveForecaster()).fit(y)
    axes = plot_residuals(model, y, variable="q")
    assert_allclose(drawn(axes[1])[1:], 3 * Y.diff()[1:])


def test_regressors_and_given_axes():
    X, given = regressors(Y), Figure().subplots(2, 2)
    y = Y + 100 * X["a"]
    axes = plot_residuals(ARIMA((0, 0, 0)).fit(y, X), y, X, given)
    assert list(axes) == list(given.flat)
    assert drawn(axes[1]).std() < Y.std()


def test_bad_arguments():
    with pytest.raises(NotFittedError):
        plot_residuals(NaiveForecaster(), Y)
    model = NaiveForecaster().fit(Y)
    with pytest.raises(ValueError, match=r"variable must be .* but got 'z'"):
        plot_residuals(model, Y, variable="z")
    with pytest.raises(ValueError, match="needs 4 axes"):
        plot_residuals(model, Y, axes=Figure().subplots(2))
    with pytest.raises(ValueError, match="at least 3 residuals"):
        plot_residuals(model, Y[-2:])
