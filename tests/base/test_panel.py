"""A panel's series find their own models, and are named when they fail."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skforecasters import AnalogForecaster, MSSAForecaster
from tests.base.toys import Drift
from tests.estimators import FH, regressors, series

Y = {"p": series(), "q": 100 * series(seed=1)}
X = {name: regressors(y, seed=len(y) + ord(name)) for name, y in Y.items()}


def panel(parts, rows, order="pq"):
    return pd.DataFrame(pd.concat({name: parts[name][rows] for name in order}))


@pytest.mark.parametrize("backend", [None, "threading", "loky"])
def test_series_are_matched_by_label(backend):
    old, new, ahead = slice(50), slice(50, 57), slice(57, None)
    model = Drift().set_config(**{"backend:parallel": backend})
    model.fit(panel(Y, old), panel(X, old), FH)
    model.update(panel(Y, new, "qp"), panel(X, new, "qp"), update_params=False)
    forecast = model.predict(X=panel(X, ahead, "qp"))
    for name, y in Y.items():
        alone = Drift().fit(y[old], X[name], FH).update(y[new], X[name], False)
        assert_allclose(forecast.loc[name, "y"], alone.predict(X=X[name]))


def test_columns_are_matched_by_label():
    y = pd.DataFrame(Y)
    found, expected = (
        AnalogForecaster().fit(y[:50]).update(y[50:][order], update_params=False)
        for order in (["q", "p"], ["p", "q"])
    )
    pd.testing.assert_frame_equal(found.predict(FH), expected.predict(FH))


def test_an_update_may_leave_series_out_but_not_add_any():
    model = Drift().fit(panel(Y, slice(50)))
    forecast = model.update(panel(Y, slice(50, 55), "q")).predict([1])
    assert list(forecast.index) == [("p", Y["p"].index[50]), ("q", Y["q"].index[55])]
    with pytest.raises(ValueError, match="y has series 'r'"):
        model.update(panel({"r": series()}, slice(50, 55), "r"))


def test_an_error_names_its_series():
    short = pd.concat({"p": series(), "q": series(5)}).to_frame()
    with pytest.raises(ValueError, match=r"In series 'q': .* but y has 5"):
        MSSAForecaster().fit(short)
    with pytest.raises(ValueError, match=r"In column 'q': .* inf"):
        AnalogForecaster().fit(pd.DataFrame(Y).assign(q=np.inf))


def test_weeks_that_end_on_different_days():
    weeks = {
        day: pd.date_range("2020", periods=60, freq=f"W-{day}")
        for day in ("SUN", "MON")
    }
    y = pd.concat({day: series(index=index) for day, index in weeks.items()}).to_frame()
    forecast = Drift().fit(y, fh=[1]).predict()
    assert [time.day_name() for _, time in forecast.index] == ["Sunday", "Monday"]
