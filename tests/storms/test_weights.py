"""The classifier on small tables of independent rows, with and without weights."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss, recall_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skforecasters import DstStormClassifier


def easy(n_rows, n_columns=3, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n_rows, n_columns))
    return X, X[:, 0] + 0.5 * X[:, 1] + 0.5 * rng.normal(size=n_rows) > 1


X, Y = easy(600)
LATER = easy(3000, seed=1)[0]


def classifier(**params):
    return DstStormClassifier(random_state=0, **params)


@pytest.mark.parametrize("n_columns", [2, 5, 20])
def test_600_easy_rows_raise_alarms_as_a_logistic_regression_does(n_columns):
    train, (X, y) = easy(600, n_columns), easy(3000, n_columns, seed=1)
    ours, peer = (model.fit(*train) for model in (classifier(), LogisticRegression()))
    assert recall_score(y, ours.predict(X)) > recall_score(y, peer.predict(X)) - 0.1
    assert log_loss(y, ours.predict_proba(X)) < 1.1 * log_loss(y, peer.predict_proba(X))


@pytest.mark.parametrize("estimator", [None, KNeighborsClassifier()])
def test_whole_weights_repeat_rows(estimator):
    counts = np.arange(600) % 3
    rows = np.arange(600).repeat(counts)
    weighted = classifier(estimator=estimator).fit(X, Y, sample_weight=counts)
    repeated = classifier(estimator=estimator).fit(X[rows], Y[rows])
    assert_allclose(weighted.predict_proba(LATER), repeated.predict_proba(LATER))


@pytest.mark.parametrize(
    "params",
    [
        {},
        {"estimator": make_pipeline(StandardScaler(), LogisticRegression())},
        {"method": "parabola", "lead": 0},
    ],
)
def test_light_rows_teach_nothing(params):
    light = np.arange(600) % 2 == 0
    dst = np.where(light, 40, -40) * (X[:, 0] + 0.5 * X[:, 1] - 1) - 50
    model = classifier(**params)
    model.fit(X, Y ^ light, dst, sample_weight=np.where(light, 1e-6, 0.5))
    assert np.mean(model.predict(LATER) == (LATER[:, 0] + 0.5 * LATER[:, 1] > 1)) > 0.9


def test_the_false_alarm_rate_is_a_share_of_the_weight():
    X, y = easy(4000)
    weights = np.where(X[:, 0] > 0, 1, 0.05)
    model = classifier(false_alarm_rate=0.1).fit(X, y, sample_weight=weights)
    rate = np.average(model.predict(X[~y]), weights=weights[~y])
    assert rate == pytest.approx(0.1, abs=0.04)


def test_an_estimator_that_takes_no_weights_is_named():
    model = classifier(estimator=KNeighborsClassifier())
    with pytest.raises(ValueError, match=r"KNeighborsClassifier\.fit takes no"):
        model.fit(X, Y, sample_weight=np.linspace(0.1, 1, 600))
