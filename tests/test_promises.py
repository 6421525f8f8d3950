"""Holds every public estimator to the library's promises."""

import inspect
import io
import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sktime.base import load
from sktime.exceptions import NotFittedError

from skforecasters.base._checks import (
    DuplicateLabelError,
    IndexGapError,
    UnorderedIndexError,
)
from tests.estimators import (
    ESTIMATORS,
    FH,
    FORECASTERS,
    SERIES_ESTIMATORS,
    TABULAR,
    TRANSFORMERS,
    each,
    example,
    fit,
    output,
    regressors,
    run,
    series,
)

INDEXES = {
    "periods": pd.period_range("2000-01", periods=60, freq="M"),
    "timestamps": pd.date_range("2000-01-01", periods=60, freq="MS"),
    "no-freq": pd.DatetimeIndex(
        list(pd.date_range("2000-01-31", periods=60, freq="ME"))
    ),
    "clock-change": pd.date_range("2021-03-26", periods=60, freq="h", tz="Europe/Oslo"),
    "zoned-days": pd.date_range("2021-02-01", periods=60, freq="D", tz="Europe/Oslo"),
    "integers": pd.Index(np.arange(1950, 2010)),
}


# Two settings


@each(ESTIMATORS)
def test_both_settings_clone(cls):
    for model in (cls(), cls.as_published()):
        assert type(model) is cls
        assert repr(clone(model)) == repr(model)


# No look-ahead


@each(FORECASTERS)
def test_later_X_is_ignored_in_fit_and_found_by_label(cls):
    y = series()
    X = regressors(y)
    later = X.copy()
    later.iloc[53:] += 100
    expected = example(cls).fit(y[:50], X[:50], FH).predict(X=X[50:53])
    assert_allclose(example(cls).fit(y[:50], later, FH).predict(X=later), expected)


# Updates


@each(FORECASTERS)
def test_update_routes_agree(cls):
    y = series(index=INDEXES["timestamps"])
    fitted = pickle.dumps(fit(example(cls), y[:54]))
    at_once, overlapping, by_row, stale = (pickle.loads(fitted) for _ in range(4))
    at_once.update(y[54:], update_params=False)
    overlapping.update(y, update_params=False)
    for label, value in y[54:].items():
        by_row.update(pd.Series([value], [label], name="y"), update_params=False)
    expected = at_once.predict()
    assert expected.index[0] == pd.Timestamp("2005-01-01")
    for model in (overlapping, by_row):
        pd.testing.assert_series_equal(model.predict(), expected)
    stale.update(y[54:] * 1.5, update_params=False)
    assert not np.allclose(stale.predict_interval(), at_once.predict_interval())


@each(FORECASTERS)
def test_update_with_refit_equals_fit(cls):
    y = series()
    assert_allclose(fit(example(cls), y[:54]).update(y[54:]).predict(), run(cls, y))


@each(FORECASTERS)
def test_refused_update_changes_nothing(cls):
    y = series()
    model = fit(example(cls), y[:54])
    before = model.predict()
    with pytest.raises(ValueError, match="inf"):
        model.update(y[54:] * np.inf, update_params=False)
    assert model.cutoff[0] == y.index[53]
    pd.testing.assert_series_equal(model.predict(), before)


# Intervals


@each(FORECASTERS)
def test_intervals_are_nested(cls):
    model = fit(example(cls), series())
    quantiles = model.predict_quantiles(alpha=[0.05, 0.25, 0.75, 0.95]).to_numpy()
    assert (np.diff(quantiles) > 0).all()
    assert_allclose(model.predict_interval(coverage=0.9), quantiles[:, [0, 3]])


# Any regular index


@each(SERIES_ESTIMATORS)
@pytest.mark.parametrize("kind", INDEXES)
def test_regular_indexes(cls, kind):
    y = series(index=INDEXES[kind])
    result = run(cls, y[:57])
    assert list(result.index) == list(
        y.index[57:] if cls in FORECASTERS else y.index[:57]
    )
    assert np.isfinite(result.to_numpy()).all()


@each(SERIES_ESTIMATORS)
@pytest.mark.parametrize("kind", ["periods", "no-freq", "integers"])
def test_index_faults_are_named(cls, kind):
    y = series(index=INDEXES[kind])
    label = str(y.index[20])
    with pytest.raises(DuplicateLabelError, match=label):
        run(cls, y.iloc[np.r_[:21, 20:60]])
    with pytest.raises(UnorderedIndexError, match=f"{label}.*sort_index"):
        run(cls, y.iloc[np.r_[:20, 21, 20, 22:60]])
    gapped, model = y.drop(y.index[20]), example(cls)
    if model.get_tag("capability:missing_values"):
        expected = run(cls, gapped.reindex(y.index)).drop(y.index[20], errors="ignore")
        assert_allclose(run(cls, gapped), expected)
    elif cls in TRANSFORMERS and model._is_causal():
        assert run(cls, gapped).index.equals(gapped.index)
    else:
        with pytest.raises(IndexGapError, match=label):
            run(cls, gapped)


# Bad input


@each(SERIES_ESTIMATORS)
def test_infinity_is_named(cls):
    y = series()
    y.iloc[9] = np.inf
    with pytest.raises(ValueError, match="inf at 2020-01-10"):
        run(cls, y)


@each(FORECASTERS)
def test_too_few_points(cls):
    with pytest.raises(ValueError, match=r"at least \d+ .* has 1"):
        run(cls, series(1))


@each(ESTIMATORS)
def test_every_parameter_is_checked(cls):
    names = set(example(cls).get_params(deep=False))
    assert set(cls._parameter_rules) == names
    y = series()
    for name in names:
        with pytest.raises(ValueError, match=f"{name} must be .* but got 1j"):
            model = example(cls).set_params(**{name: 1j})
            if cls in TABULAR:
                model.fit(regressors(y), (y > y.median()).astype(int))
            else:
                fit(model, y)


@each(SERIES_ESTIMATORS)
def test_constants_and_integers(cls):
    assert np.isfinite(run(cls, series() * 0 + 7).to_numpy()).all()
    whole = series().round()
    assert_allclose(run(cls, whole.astype("int32")), run(cls, whole))


@each(FORECASTERS)
def test_collinear_columns(cls):
    y = series()
    X = regressors(y).assign(twice=lambda X: 2 * X["a"], constant=1)
    assert np.isfinite(example(cls).fit(y[:57], X[:57], FH).predict(X=X[57:])).all()


@each(SERIES_ESTIMATORS)
def test_inputs_are_neither_written_nor_shared(cls):
    values = series().to_numpy(copy=True)
    y = pd.Series(values, series().index, name="y", copy=False)
    model = fit(example(cls), y)
    expected = output(model, y)
    assert_array_equal(values, series())
    values[:] = 0
    assert_array_equal(output(model, series()), expected)


# Repeatable


@each(SERIES_ESTIMATORS)
@pytest.mark.parametrize("which", [0, 1])
def test_seed_fixes_the_result(cls, which):
    y = series()
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    results = []
    for n_jobs in (1, 2):
        model = example(cls, which)
        if "n_jobs" in model.get_params():
            model.set_params(n_jobs=n_jobs)
        results.append(output(fit(model, y), y))
    assert_array_equal(*results)
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


@each([cls for cls in FORECASTERS if "random_state" in cls._parameter_rules])
def test_an_unseeded_model_repeats_its_intervals(cls):
    model = fit(example(cls).set_params(random_state=None), series(14))
    assert_array_equal(model.predict_interval(), model.predict_interval())


# Units


@each(FORECASTERS)
@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_units(cls, factor):
    y = series()
    plain, scaled = fit(example(cls), y), fit(example(cls), y * factor)
    assert_allclose(scaled.predict() / factor, plain.predict(), rtol=1e-4)
    assert_allclose(scaled.predict_interval() / factor, plain.predict_interval(), 1e-4)


# Visible


@each(SERIES_ESTIMATORS)
def test_fitted_attributes(cls):
    assert fit(example(cls), series()).get_fitted_params(deep=False)


REPORTS = ("plot_", "summary", "components", "first_layer", "log_")


def _takes_data(method):
    return "X" in inspect.signature(method).parameters


@each(SERIES_ESTIMATORS)
def test_reports_need_a_fit_to_one_series(cls):
    panel = pd.concat({"p": series(), "q": series(seed=1)}).to_frame()
    model, unfitted = fit(example(cls), panel), example(cls)
    for name in dir(cls):
        if name.startswith(REPORTS) and not _takes_data(getattr(cls, name)):
            with pytest.raises(ValueError, match="several series"):
                getattr(model, name)()
            with pytest.raises(NotFittedError):
                getattr(unfitted, name)()
    assert output(model, panel).index.nlevels == 2


# Storable


@each(SERIES_ESTIMATORS)
def test_round_trips(cls):
    y = series()
    model = fit(example(cls), y)
    stream = io.BytesIO()
    joblib.dump(model, stream)
    stream.seek(0)
    for twin in (
        pickle.loads(pickle.dumps(model)),
        joblib.load(stream),
        load(model.save()),
    ):
        assert_array_equal(output(twin, y), output(model, y))


@each(ESTIMATORS)
def test_later_format_is_refused(cls):
    state = cls().__getstate__()
    assert state["_stored_format"] == cls._format_version
    with pytest.raises(ValueError, match="Upgrade"):
        cls().__setstate__({**state, "_stored_format": cls._format_version + 1})
