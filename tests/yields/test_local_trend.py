"""The trend that the yield models stand on, as a forecaster."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skforecasters import (
    AnalogForecaster,
    DelayMLPForecaster,
    DifferenceRunForecaster,
    HarmonicYieldForecaster,
    LocalTrendForecaster,
)
from tests.estimators import FH, series


@pytest.mark.parametrize("trend", ["local", "linear"])
@pytest.mark.parametrize("length", [3, 20])
def test_a_line_continues(trend, length):
    model = LocalTrendForecaster(trend=trend).fit(
        pd.Series(5.0 + 2 * np.arange(length))
    )
    assert_allclose(model.predict(FH), 3 + 2 * (length + np.array(FH)))
    assert model.drift_ == pytest.approx(2)


@pytest.mark.parametrize(
    "other",
    [
        HarmonicYieldForecaster(max_harmonics=0),
        DifferenceRunForecaster(trend_weight=1),
        AnalogForecaster(trend_weight=1),
        DelayMLPForecaster(trend_weight=1, max_epochs=1),
    ],
)
def test_it_is_the_trend_of_each_yield_model(other):
    y = series()
    found, expected = (
        model.fit(y[:50]).update(y[50:], update_params=False).predict(FH)
        for model in (LocalTrendForecaster(robust=False), other)
    )
    assert_allclose(found, expected)


def test_one_failed_harvest_counts_for_little_and_a_shift_is_followed():
    y = pd.Series(40 + np.random.default_rng(0).normal(size=60))
    failed = LocalTrendForecaster().fit(y.mask(y.index == 58, 10))
    assert_allclose(failed.predict([1]), 40, atol=1.5)
    assert failed.shocks_["label"].tolist() == [58]
    shifted = LocalTrendForecaster().fit(y + 20 * (y.index >= 52))
    assert_allclose(shifted.predict([1]), 60, atol=1.5)


def test_missing_years_at_the_end_lengthen_the_horizon():
    y = pd.Series(100 + np.random.default_rng(0).normal(size=80).cumsum())
    whole = LocalTrendForecaster().fit(y)
    gapped = LocalTrendForecaster().fit(y.reindex(range(85)))
    assert_allclose(gapped.predict([1]), whole.predict([6]))
    assert gapped.predict_var([1]).iloc[0, 0] > 2 * whole.predict_var([1]).iloc[0, 0]
