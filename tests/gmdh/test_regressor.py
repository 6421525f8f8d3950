import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sklearn.datasets import load_diabetes
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skforecasters.gmdh import GMDHRegressor
from skforecasters.gmdh._criteria import CRITERIA
from skforecasters.gmdh._splits import SPLITS
from tests.gmdh import brute

ALGORITHMS = ["combi", "multi", "mia", "ria"]
each_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS)


def evaluated(model, X):
    result = X.eval(model.formula_)
    return result.iloc[:, -1] if isinstance(result, pd.DataFrame) else result


@each_algorithm
@pytest.mark.parametrize("criterion", ["penalized_stability", "regularity"])
@pytest.mark.parametrize("n_best", [1, 3])
def test_formula_of_an_exact_polynomial(algorithm, criterion, n_best):
    X = pd.DataFrame(np.random.default_rng(0).normal(5, 2, (60, 3)), columns=[*"abc"])
    y = 1 + 2 * X.a + 3 * X.a * X.b
    model = GMDHRegressor(algorithm, criterion=criterion, n_best=n_best).fit(X, y)
    assert_allclose(evaluated(model, X), y)
    if n_best == 1 or algorithm in ("combi", "multi"):
        assert model.format_formula(10).removeprefix("y = ") == "1.0 + 2.0*a + 3.0*a*b"
        assert model.support_.tolist() == [True, True, False]


def test_unrelated_column_is_seldom_used_under_noise():
    used = []
    for seed in range(40):
        a, b, c, noise = np.random.default_rng(seed).normal(size=(4, 200))
        model = GMDHRegressor().fit(np.c_[a, b, c], 1 + 2 * a + 3 * a * b + noise)
        used.append(model.support_)
    assert_allclose(np.mean(used, axis=0), [1, 1, 0], atol=0.1)


@each_algorithm
def test_formula_with_awkward_names_and_small_integers(algorithm):
    values = np.random.default_rng(0).integers(0, 120, (200, 5), dtype=np.int8)
    X = pd.DataFrame(values, columns=["rate (%)", "class", "y", "z1", "a`b"])
    table = values.astype(float)
    y = table[:, 0] ** 2 + table[:, 1] * table[:, 2] + 50 * (table[:, 3] - table[:, 4])
    model = GMDHRegressor(algorithm, n_best=2).fit(X, y)
    assert model.support_.all()
    assert_allclose(evaluated(model, X), model.predict(X), rtol=1e-12)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.sampled_from(ALGORITHMS),
    st.sampled_from(sorted(CRITERIA)),
    st.sampled_from(SPLITS),
    st.lists(st.integers(-30, 30), min_size=4, max_size=4),
)
def test_units(algorithm, criterion, split, powers):
    X, y = brute.problem(50, 3)
    *units, unit = 10.0 ** np.array(powers)
    model = GMDHRegressor(algorithm, 2, criterion, split, max_layers=2)
    expected = model.fit(X, y).predict(X)
    assert_allclose(
        model.fit(X * units, y * unit).predict(X * units) / unit, expected, 1e-6
    )


@settings(derandomize=True, deadline=None, max_examples=100)
@given(
    st.sampled_from(ALGORITHMS),
    st.sampled_from(sorted(CRITERIA)),
    st.sampled_from(SPLITS),
    st.integers(2, 12),
    st.integers(0, 1000),
)
def test_tiny_tables_full_of_ties(algorithm, criterion, split, n_rows, seed):
    table = np.random.default_rng(seed).integers(0, 2, (n_rows, 4))
    X, y = table[:, :3], table[:, 3]
    model = GMDHRegressor(algorithm, "auto", criterion, split, "optimal", 2).fit(X, y)
    assert np.mean((model.predict(X) - y) ** 2) <= y.var() + 1e-9


@each_algorithm
def test_useless_columns_change_nothing(algorithm):
    X, y = brute.problem(80, 3)
    near = X[:, 0] + 1e-9 * np.random.default_rng(1).normal(size=80)
    padded = np.column_stack([X, X[:, 0], 5 - 2 * X[:, 2], near, np.full(80, 0.1)])
    model = GMDHRegressor(algorithm, 1, split="sequential", penalty=0, max_layers=1)
    expected = model.fit(X, y).predict(X)
    assert_allclose(model.fit(padded, y).predict(padded), expected, atol=1e-6)
    assert model.support_[[0, 3, 5]].sum() <= 1
    assert not model.support_[6]


@pytest.mark.parametrize("gap", [1e-3, 1e-5, 1e-7])
def test_nearly_collinear_columns_predict_new_rows(gap):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 1)) + gap * rng.normal(size=(200, 8))
    model = GMDHRegressor().fit(X[:100], X[:100, 0] + 0.1 * rng.normal(size=100))
    assert_allclose(model.predict(X[100:]), X[100:, 0], atol=0.1)


def test_large_offset():
    X, y = brute.problem(80, 4)
    expected = GMDHRegressor(degree=1).fit(X, y).predict(X)
    assert_allclose(
        GMDHRegressor().fit(X + 1e8, y).predict(X + 1e8), expected, atol=1e-3
    )


@pytest.mark.parametrize("algorithm", ["auto", "mia", "ria"])
def test_more_columns_than_rows(algorithm):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(30, 120))
    y = 3 * X[:, 7] - 2 * X[:, 110] + 0.1 * rng.normal(size=30)
    assert np.flatnonzero(GMDHRegressor(algorithm).fit(X, y).support_).tolist() == [
        7,
        110,
    ]


@each_algorithm
def test_constants(algorithm):
    X, y = brute.problem(20, 2)
    model = GMDHRegressor(algorithm)
    assert model.fit(X, np.full(20, 0.1)).formula_.removeprefix("y = ") == "0.1"
    assert_allclose(model.fit(X * 0, y).predict(X), y.mean())


def test_fifteen_rows_and_a_million():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(10**6, 3))
    y = 1 + 2 * X[:, 0] - X[:, 1]
    assert GMDHRegressor.as_published().fit(X[:15], y[:15]).format_formula() == (
        "1.0 + 2.0*x0 - 1.0*x1"
    )
    y += 3 * X[:, 0] * X[:, 1] + 0.1 * rng.normal(size=10**6)
    assert GMDHRegressor().fit(X, y).format_formula(2) == (
        "1.0 + 2.0*x0 - 1.0*x1 + 3.0*x0*x1"
    )


def test_large_searches_are_refused():
    X, y = brute.problem(200, 40)
    model = GMDHRegressor("combi", 1).fit(X[:, :3], y)
    before = model.predict(X[:, :3])
    with pytest.raises(ValueError, match=r"1,099,511,627,776 subsets.*'multi'"):
        model.fit(X, y)
    assert_allclose(model.predict(X[:, :3]), before)
    with pytest.raises(ValueError, match=r"e\+\d+ subsets of 860 terms"):
        GMDHRegressor("combi", 2).fit(X, y)
    with pytest.raises(ValueError, match=r"12,340 terms.*'mia'"):
        GMDHRegressor(degree=3).fit(X, y)
    assert GMDHRegressor(degree=1).fit(X, y).algorithm_ == "multi"
    assert model.set_params(max_terms=3).fit(X, y).support_.sum() == 3


def test_overflow_is_reported():
    x = np.arange(20.0)[:, None]
    with pytest.raises(ValueError, match="overflows at row 1"):
        GMDHRegressor().fit(x, x[:, 0] ** 2).predict([[1], [1e200]])
    with pytest.raises(ValueError, match="Rescale"):
        GMDHRegressor().fit(x * 1e200, x[:, 0] ** 2)


def test_grid_search_in_a_pipeline_keeps_names():
    X, y = load_diabetes(return_X_y=True, as_frame=True)
    pipeline = make_pipeline(
        StandardScaler().set_output(transform="pandas"), GMDHRegressor()
    )
    search = GridSearchCV(pipeline, {"gmdhregressor__degree": [1, 2]}, cv=2).fit(X, y)
    best = pickle.loads(pickle.dumps(search.best_estimator_))
    assert_allclose(best[0].transform(X).eval(best[1].formula_), search.predict(X))


def test_plot():
    model = GMDHRegressor(degree=1).fit(*brute.problem(60, 6))
    ax = Figure().subplots()
    assert model.plot_criterion(ax) is ax
    assert_allclose(ax.lines[0].get_ydata(), model.criterion_path_)
    assert ax.lines[1].get_xdata() == model.criterion_path_.argmin()


@pytest.mark.parametrize(
    "setting, change",
    [
        ({}, {"algorithm": "mia"}),
        ({}, {"degree": 1}),
        ({}, {"criterion": "regularity"}),
        ({"penalty": 0}, {"split": "sequential"}),
        ({"penalty": 0}, {"validation_fraction": 0.3}),
        ({}, {"n_best": 4}),
        ({"n_best": 4}, {"combine": "last_row"}),
        ({}, {"penalty": 30}),
        ({}, {"max_terms": 1}),
        ({"algorithm": "combi"}, {"max_subsets": 100}),
        ({"algorithm": "mia"}, {"beam_width": 1}),
        ({"algorithm": "ria"}, {"max_layers": 1}),
    ],
)
def test_no_parameter_is_dead(setting, change):
    X, y = brute.problem(80, 4)
    y = y + X[:, 0] * X[:, 1] + X[:, 2] * X[:, 3]
    before = GMDHRegressor(**setting).fit(X, y).formula_
    assert GMDHRegressor(**setting, **change).fit(X, y).formula_ != before


@pytest.mark.parametrize(
    "name, value",
    [("degree", 0), ("validation_fraction", 1), ("criterion", "aic"), ("penalty", -1)],
)
def test_bad_parameters(name, value):
    with pytest.raises(ValueError, match=f"{name} must be .* but got {value!r}"):
        GMDHRegressor(**{name: value}).fit(*brute.problem(10, 2))
