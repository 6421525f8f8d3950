import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sktime.forecasting.naive import NaiveForecaster

from skforecasters import EMDForecaster, EMDTransformer, MSSAForecaster, SSATransformer
from tests.base.toys import Drift
from tests.estimators import regressors, series

FH = [1, 2, 3]


def test_modes_with_one_number_are_forecast_together():
    y = pd.DataFrame({"a": series(), "b": series(seed=1)})
    parts = EMDTransformer(2).fit_transform(y)
    expected = sum(
        MSSAForecaster().fit(parts.iloc[:, k::3]).predict(FH).to_numpy()
        for k in range(3)
    )
    model = EMDForecaster(EMDTransformer(2)).fit(y)
    assert_allclose(model.predict(FH), expected)
    assert_allclose(model.modes_, parts)


@pytest.mark.parametrize(
    "decomposer",
    [None, EMDTransformer(causal_window=15), SSATransformer(6, 2)],
    ids=str,
)
@pytest.mark.parametrize("max_history", [None, 20])
def test_last_values_of_the_modes_sum_to_the_last_value(decomposer, max_history):
    y = series(100)
    model = EMDForecaster(decomposer, NaiveForecaster(), max_history=max_history).fit(
        y[:40]
    )
    for rows in (slice(40, 41), slice(41, 99), slice(10, 15)):
        assert_allclose(
            model.update(y[rows], update_params=False).predict(FH), y[rows].iloc[-1]
        )


def test_X_reaches_each_mode():
    y, X = series(), regressors(series())
    model = EMDForecaster(forecaster=Drift())
    plain = model.fit(y[:57]).predict(FH)
    assert_allclose(model.fit(y[:57], X).predict(FH, X) - plain, 2 * X[57:].sum(axis=1))


def test_transformer_times_forecaster():
    y = series()
    pipeline = EMDTransformer() * NaiveForecaster()
    assert_allclose(pipeline.fit(y).predict(FH), y.iloc[-1])


def test_published_setting_has_intervals():
    assert np.isfinite(
        EMDForecaster.as_published().fit(series(30)).predict_interval(FH)
    ).all(axis=None)
