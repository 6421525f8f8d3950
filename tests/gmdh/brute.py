"""The definitions, computed the slow way."""

from itertools import combinations

import numpy as np


def problem(n_rows, n_inputs, seed=0):
    """Return correlated inputs, and a noisy target that uses about half of them."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n_rows, n_inputs)) + rng.normal(size=(n_rows, 1)) + 2
    slopes = rng.normal(size=n_inputs) * (np.arange(n_inputs) % 2 == 0)
    return X, 3 + X @ slopes + rng.normal(size=n_rows)


def standardized(table):
    return (table - table.mean(axis=0)) / table.std(axis=0)


def lstsq(X, y):
    return np.linalg.lstsq(X, y)[0]


def design(X, subset):
    return np.column_stack([np.ones(len(X)), X[:, list(subset)]])


def criterion(name, X, y, in_b):
    if name.startswith("symmetric_"):
        name = name.removeprefix("symmetric_")
        return criterion(name, X, y, in_b) + criterion(name, X, y, ~in_b)
    a, b, w = lstsq(X[~in_b], y[~in_b]), lstsq(X[in_b], y[in_b]), lstsq(X, y)
    if name == "noise_immunity":
        return (X[in_b] @ (w - a)) @ (X[in_b] @ (b - w))
    vector = {
        "regularity": y[in_b] - X[in_b] @ a,
        "stability": y - X @ a,
        "unbiased_outputs": X[in_b] @ (a - b),
        "unbiased_coefficients": a - b,
    }[name]
    return vector @ vector


def all_subsets(name, X, y, in_b, max_size):
    """Return the criterion of every subset of the columns."""
    if name == "unbiased_coefficients":
        X, y = standardized(X), standardized(y)
    return {
        subset: criterion(name, design(X, subset), y, in_b)
        for size in range(max_size + 1)
        for subset in combinations(range(X.shape[1]), size)
    }


def mismatch(X, y, in_b):
    table = design(standardized(np.column_stack([X, y])), range(X.shape[1] + 1))
    a, b = table[~in_b].T @ table[~in_b], table[in_b].T @ table[in_b]
    return np.linalg.norm(a - np.vdot(a, b) / np.vdot(b, b) * b) / np.linalg.norm(a)


def all_splits(n_rows, sizes):
    for size in sizes:
        for rows in combinations(range(n_rows), size):
            yield np.isin(np.arange(n_rows), rows)
