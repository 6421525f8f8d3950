import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.linear_model import LinearRegression

from skforecasters import GMDHRegressor
from skforecasters.gmdh._splits import SPLITS

each_algorithm = pytest.mark.parametrize("algorithm", ["combi", "multi", "mia", "ria"])

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(200, 4)), columns=list("abcd"))
NOISE = 0.1 * RNG.normal(size=200)
Y = 1 + 2 * X.a + X.a * X.b + NOISE
WEIGHTS = RNG.uniform(0.2, 3, size=200)


@each_algorithm
def test_whole_weights_repeat_rows(algorithm):
    counts = np.arange(200) % 4
    rows = np.arange(200).repeat(counts)
    weighted = GMDHRegressor(algorithm).fit(X, Y, counts)
    repeated = GMDHRegressor(algorithm).fit(X.iloc[rows], Y.iloc[rows])
    assert weighted.formula_ == repeated.formula_
    assert weighted.validation_mask_.shape == (200,)
    assert not weighted.validation_mask_[counts == 0].any()


@each_algorithm
def test_the_criterion_and_the_fit_are_weighted_least_squares(algorithm):
    model = GMDHRegressor(algorithm, criterion="regularity", max_layers=1)
    x = X[["a", "b"]]
    y = Y + x.b + x.a**2 - x.b**2
    terms = np.column_stack([x, x**2, x.a * x.b])
    in_b = model.fit(x, y, WEIGHTS).validation_mask_
    whole = LinearRegression().fit(terms, y, WEIGHTS)
    assert_allclose(model.predict(x), whole.predict(terms))
    on_a = LinearRegression().fit(terms[~in_b], y[~in_b], WEIGHTS[~in_b])
    squares = WEIGHTS / WEIGHTS.mean() * (y - on_a.predict(terms)) ** 2
    assert_allclose(model.criterion_value_, squares[in_b].sum())


@pytest.mark.parametrize("algorithm", ["combi", "mia"])
@pytest.mark.parametrize("split", SPLITS)
def test_light_rows_do_not_choose_the_terms(algorithm, split):
    light = np.arange(200) % 3 == 0
    y = np.where(light, 50 * X.c, Y)
    model = GMDHRegressor(algorithm, split=split).fit(X, y, np.where(light, 1e-9, 1))
    assert model.feature_importances_[2] < 0.02
    assert np.abs(model.predict(X) - Y + NOISE).mean() < 0.05


def test_the_scale_of_relative_weights_does_not_matter():
    sizes = np.round(WEIGHTS * 1e6)  # whole numbers, but no counts of rows
    expected = GMDHRegressor().fit(X, Y, sizes / sizes.sum())
    assert expected.support_.tolist() == [True, True, False, False]
    assert_allclose(GMDHRegressor().fit(X, Y, sizes).predict(X), expected.predict(X))
    assert GMDHRegressor().fit(X, Y, 3).formula_ == GMDHRegressor().fit(X, Y).formula_


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (-WEIGHTS, "must not be negative"),
        (WEIGHTS[1:], "one value per row"),
        (WEIGHTS * np.nan, "sample_weight contains NaN"),
        (np.arange(200) == 0, "at least 2 points"),
    ],
)
def test_bad_weights(weights, message):
    with pytest.raises(ValueError, match=message):
        GMDHRegressor().fit(X, Y, weights)


def test_linear_importances_are_standardised_coefficients():
    scaled = X * [1e6, 1, 1e-6, 1]
    model = GMDHRegressor().fit(scaled, 3 * X.a - X.c)
    effects = X.std() * [3, 0, 1, 0]
    assert_allclose(model.feature_importances_, effects / effects.sum())
    assert not GMDHRegressor().fit(X, np.ones(200)).feature_importances_.any()


@each_algorithm
def test_importances_follow_the_slopes_of_the_prediction(algorithm):
    model = GMDHRegressor(algorithm).fit(X, Y + X.c**2)
    steps = 1e-6 * np.eye(4)
    slopes = np.array([model.predict(X + h) - model.predict(X - h) for h in steps])
    effects = np.sqrt(np.mean(slopes**2, axis=1)) * X.std()
    assert_allclose(model.feature_importances_, effects / effects.sum(), atol=1e-7)


def test_feature_selection():
    for selector in (RFE(GMDHRegressor()), SelectFromModel(GMDHRegressor())):
        assert list(selector.fit(X, Y).get_feature_names_out()) == ["a", "b"]


def test_several_targets_get_a_model_each():
    targets = pd.DataFrame({"u": Y, "v": 5 * X.c + NOISE})
    model = GMDHRegressor().fit(X, Y).fit(X, targets, WEIGHTS)
    alone = [GMDHRegressor().fit(X, targets[name], WEIGHTS) for name in targets]
    assert model.formula_ == [one.formula_ for one in alone]
    assert model.format_formula(2) == [one.format_formula(2) for one in alone]
    assert_allclose(model.predict(X).T, [one.predict(X) for one in model.estimators_])
    assert model.support_.tolist() == [True, True, True, False]
    assert model.feature_importances_[2] == pytest.approx(0.5)
    assert not hasattr(model, "criterion_path_")
    with pytest.raises(ValueError, match=r"estimators_\[0\]"):
        model.plot_criterion()
    assert model.fit(X, targets[["u"]]).predict(X).shape == (200,)
