from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from sktime.forecasting.model_selection import ForecastingGridSearchCV
from sktime.split import SingleWindowSplitter

from skforecasters import GridClusterer, GridForecaster, forecast_grid
from tests.base.toys import Drift
from tests.spatial.fields import smooth_field

FH = [1, 2, 3]


def test_travelling_wave_continues_exactly():
    field = smooth_field(63)
    t, row, column = np.ogrid[:63, :9, :11]
    wave = field * 0 + np.sin((t + row - column) / 4)
    wave = wave.assign_attrs(field.attrs).assign_coords(depth=5.0)
    forecast = forecast_grid(wave[:60], FH)
    xr.testing.assert_allclose(forecast, wave[60:], atol=1e-6)
    assert (forecast.name, forecast.attrs) == ("level", {"units": "m"})


def test_rules_for_odd_nodes():
    field = smooth_field()
    field[:, 5, 5], field[10:, 6, 6], field[[7, 39], 7, 7] = 2.0, np.nan, np.nan
    forecast = forecast_grid(field, FH, quantiles=[0.05, 0.5, 0.95])
    assert_array_equal(forecast[:, :, 5, 5], 2)
    assert_array_equal(forecast[1, :, 6, 6], field[9, 6, 6])
    assert_array_equal(forecast.isnull().any(["quantile", "time"]), field[0].isnull())
    assert_allclose(forecast[1], forecast_grid(field, FH))
    assert (forecast.diff("quantile")[:, :, 7, 7] > 0).all()


def test_a_tile_with_a_single_value():
    field = smooth_field()[:, :2, :4].copy()
    field[3, 0, 0] = 5.0
    assert_array_equal(forecast_grid(field, FH, tile_size=2)[:, 0, 0], 5)


def test_tiles_axes_and_files(tmp_path):
    field = smooth_field()
    expected = field[-1] + 2 * field.diff("time").mean("time")
    field.transpose("lon", "time", "lat").to_netcdf(tmp_path / "field.nc")
    for chunks in (None, {"lon": 4}):
        with xr.open_dataarray(tmp_path / "field.nc", chunks=chunks) as lazy:
            forecast = forecast_grid(lazy, [2], Drift(), tile_size=2)
        assert forecast.dims == ("lon", "time", "lat")
        assert_allclose(forecast[:, 0].T, expected)


@pytest.mark.parametrize(
    "times",
    [
        np.arange(43) / 2,
        xr.date_range("2000", periods=43, calendar="360_day", use_cftime=True),
    ],
    ids=["decimal", "model-calendar"],
)
def test_other_kinds_of_time(times):
    field = smooth_field().assign_coords(time=times[:40])
    assert list(forecast_grid(field, FH, Drift()).indexes["time"]) == list(times[40:])


def test_grid_search_and_updates_with_gaps():
    values = smooth_field().to_numpy()
    sea = np.isfinite(values[0])
    y = pd.DataFrame(values[:, sea])
    model = GridForecaster(GridClusterer(), Drift(), positions=np.argwhere(sea))
    grid = {"clusterer__threshold": [0.5, 0.9], "forecaster__lag": [1, 3]}
    search = ForecastingGridSearchCV(
        model, SingleWindowSplitter(FH), grid, error_score="raise"
    )
    assert search.fit(y).predict(FH).shape == (3, sea.sum())
    y.iloc[33:36, 4] = y.iloc[37:, 9] = np.nan
    at_once = GridForecaster().fit(y[:34]).update(y[34:], update_params=False)
    by_row = GridForecaster().fit(y[:34])
    for row in range(34, 40):
        by_row.update(y[row : row + 1], update_params=False)
    assert_allclose(by_row.predict(FH), at_once.predict(FH))


def test_not_a_field():
    with pytest.raises(ValueError, match="3 dimensions"):
        forecast_grid(smooth_field()[0], FH)


@pytest.mark.parametrize(
    ("calendar", "freq", "season", "count"),
    [("noleap", "MS", 12, 60), ("360_day", "D", 360, 800), ("all_leap", "6h", 4, 80)],
)
@pytest.mark.parametrize("middle", [False, True])
def test_model_calendars_keep_their_seasons(calendar, freq, season, count, middle):
    horizon = min(season, 90)
    times = xr.date_range(
        "2001",
        periods=count + horizon + 1,
        freq=freq,
        calendar=calendar,
        use_cftime=True,
    )
    times = [a + (b - a) / 2 * middle for a, b in pairwise(times)]
    rng = np.random.default_rng(0)
    wave = np.sin(2 * np.pi * np.arange(len(times)) / season)[:, None, None] ** 3
    values = 10 * wave + rng.normal(size=(len(times), 2, 2))
    field = xr.DataArray(values, {"time": times}, ("time", "y", "x"))
    forecast = forecast_grid(field[:count].drop_isel(time=20), horizon)
    assert list(forecast["time"].to_numpy()) == times[count:]
    assert np.abs(forecast.to_numpy() - 10 * wave[count:]).mean() < 0.6
