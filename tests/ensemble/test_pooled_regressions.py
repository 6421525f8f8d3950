"""The regressions behind pooling, on arrays."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skforecasters.ensemble import _effects, _windows


def forecast(model, values, horizon):
    return _windows.forecast_from(model, values, np.array([len(values)]), horizon)[0]


def walks(count=60, length=40):
    return list(100 + np.random.default_rng(0).normal(1, 1, (count, length)).cumsum(1))


def test_windows_are_padded_outside_the_series():
    found = _windows.windows_at(np.array([1.0, 2, 3]), np.array([1, 4]), 3)
    assert_allclose(found, [[np.nan, np.nan, 1], [2, 3, np.nan]])


def test_a_shared_drift_is_learned_and_carried_past_the_steps_learned():
    model = _windows.fit_windows(walks(), 1)
    assert model["coefficients"].shape[-1] == 8
    rises = np.mean([forecast(model, y, 16) - y[-1] for y in walks()], axis=0)
    assert_allclose(rises, np.arange(1, 17), rtol=0.3)


def test_a_flat_window_stays_flat_whatever_was_learned():
    model = _windows.fit_windows(walks(), 1)
    for level in (0.0, 7.0):
        assert_allclose(forecast(model, np.full(9, level), 20), level)


@pytest.mark.parametrize("season", [4, 7, 12])
def test_a_clean_season_continues_exactly(season):
    y = 50 + np.tile(np.random.default_rng(0).normal(size=season), 12)
    cut = 8 * season + 1
    model = _windows.fit_windows([y[:cut]], season)
    assert_allclose(forecast(model, y[:cut], len(y) - cut), y[cut:])


def test_a_forecast_reads_nothing_after_its_end_and_steps_over_gaps():
    model, y = _windows.fit_windows(walks(), 1), walks()[0]
    y[20:23] = np.nan
    found = _windows.forecast_from(model, y, np.array([0, 20, 23]), 4)
    assert np.isnan(found[0]).all()
    assert_allclose(np.r_[found[1, :3], found[2]], forecast(model, y[:20], 7))


def test_training_rows_are_bounded():
    rows = _windows._training_rows(walks(1000, 200), 12, 8)
    assert 0.9 * _windows._MOST_WINDOWS < len(rows) <= _windows._MOST_WINDOWS


def test_the_level_is_the_mean_size_of_earlier_values():
    effect = {"level_rows": 2, "level": 9.0}
    y = np.array([2, -4, np.nan, np.nan, 6])
    assert_allclose(_effects.levels(effect, y), [9, 2, 3, 4, 9, 6])


def samples(slopes, length=40):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(len(slopes), length, 1))
    noise = rng.normal(0, 0.01, (len(slopes), length))
    y = 100 * (1 + np.array(slopes)[:, None] * X[..., 0] + noise)
    return [(values, x, ["x"]) for values, x in zip(y, X, strict=True)]


def slope(effect):
    return np.diff(_effects.shares(effect, np.array([[-0.5], [0.5]]))).item()


def test_a_short_series_takes_the_shared_effect_and_a_long_one_keeps_its_own():
    shared = _effects.fit_effects(samples([0.1] * 20), 1)
    short, contrary = samples([0.1], 2)[0], samples([-0.1], 80)[0]
    assert slope(_effects.own_effect(shared, short, 1)) == pytest.approx(0.1, abs=0.02)
    found = slope(_effects.own_effect(shared, contrary, 1))
    assert found == pytest.approx(-0.1, abs=0.02)


def test_a_regressor_gets_no_credit_for_trend_or_season():
    t, rng = np.arange(96), np.random.default_rng(0)
    shape = t / 20 + np.sin(t * np.pi / 6)
    data = [
        (100 + 10 * shape, (shape + rng.normal(0, 0.3, 96))[:, None], ["x"])
        for _ in range(5)
    ]
    effect = _effects.own_effect(_effects.fit_effects(data, 12), data[0], 12)
    assert abs(slope(effect)) < 0.005
