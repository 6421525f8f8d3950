"""Invariants of every estimator, on generated data."""

import copy
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skforecasters import EMDTransformer, SSATransformer, check_lookahead
from tests.estimators import FORECASTERS, example, regressors, series

SEEDS = st.integers(0, 2**16)
DECOMPOSERS = {
    "ssa": SSATransformer(5, 2),
    "causal-ssa": SSATransformer(4, 2, causal_window=9),
    "emd": EMDTransformer(),
    "causal-emd": EMDTransformer(causal_window=9),
}
each_forecaster = pytest.mark.parametrize("cls", FORECASTERS, ids=lambda c: c.__name__)


def seeded(count):
    return settings(derandomize=True, deadline=None, database=None, max_examples=count)


@pytest.mark.parametrize("name", DECOMPOSERS)
@seeded(20)
@given(
    seed=SEEDS,
    length=st.integers(6, 50),
    channels=st.integers(1, 3),
    power=st.integers(-6, 6),
)
def test_parts_sum_to_the_input_in_any_units(name, seed, length, channels, power):
    X = pd.DataFrame(np.random.default_rng(seed).normal(size=(length, channels)))
    model, factor = DECOMPOSERS[name].clone(), 10.0**power
    parts = model.fit_transform(X)
    assert_allclose(model.inverse_transform(parts), X, atol=1e-9)
    assert_allclose(model.fit_transform(X * factor) / factor, parts, atol=1e-6)


@pytest.mark.parametrize("name", ["causal-ssa", "causal-emd"])
@seeded(20)
@given(seed=SEEDS, cuts=st.sets(st.integers(1, 39), min_size=1, max_size=4))
def test_causal_rows_are_the_same_in_any_pieces(name, seed, cuts):
    y, edges = series(40, seed=seed), [*sorted(cuts), 40]
    model = DECOMPOSERS[name].clone()
    pieces = [model.fit_transform(y[: edges[0]])]
    for start, stop in pairwise(edges):
        pieces.append(model.transform(y[start:stop]))
        model.update(y[start:stop])
    assert_allclose(pd.concat(pieces), model.fit_transform(y), atol=1e-12)


@each_forecaster
@seeded(4)
@given(
    seed=SEEDS,
    cuts=st.sets(st.integers(51, 59), min_size=1, max_size=3),
    overlap=st.integers(0, 4),
)
def test_updates_in_pieces_equal_one_update(cls, seed, cuts, overlap):
    y = series(63, seed=seed)
    X = regressors(y)
    whole = example(cls).fit(y[:50], X[:50], fh=[1, 3])
    pieces, start = copy.deepcopy(whole), 50
    whole.update(y[50:60], X[50:60], update_params=False)
    for stop in [*sorted(cuts), 60]:
        pieces.update(y[start - overlap : stop], X[start - overlap : stop], False)
        start = stop
    assert_allclose(pieces.predict(X=X[60:]), whole.predict(X=X[60:]), rtol=1e-6)


@each_forecaster
def test_a_walk_does_not_see_its_future(cls):
    walk = pd.Series(100 + np.random.default_rng(0).normal(size=200).cumsum())
    shifted = walk + 100 * (walk.index >= 150)
    # The later rows are taken in, and the cutoff is then moved back before them.
    forecasts = [
        example(cls)
        .fit(y[:140], fh=[1, 2])
        .update(y[140:], update_params=False)
        .update(y[145:150], update_params=False)
        .predict()
        for y in (walk, shifted)
    ]
    assert_allclose(*forecasts, rtol=1e-9)
    assert check_lookahead(example(cls), walk[:60])
