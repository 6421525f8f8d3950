"""Combination weights from backtest errors."""

import numpy as np
from scipy.optimize import nnls

from skforecasters.base._typing import BoolArray, FloatArray

# Even a tiny weight on a member that sometimes explodes spoils the average.
_WORST_RATIO = 3


def comparable(errors: FloatArray) -> BoolArray:
    """Choose the members that share enough known errors, of (members, cases).

    Those with the fewest are left out until the rest have in common at least half as
    many as the best tested has.
    """
    known = np.isfinite(errors)
    counts, kept = known.sum(axis=1), np.ones(len(errors), dtype=bool)
    for member in np.argsort(counts, kind="stable"):
        if 2 * known[kept].all(axis=0).sum() >= counts.max():
            break
        kept[member] = False
    return kept


def simplex_weights(errors: FloatArray, shrinkage: float) -> FloatArray:
    """Return non-negative weights that sum to one, for errors (members, cases).

    They minimise the combination's mean squared error plus a pull towards equal
    weights. The pull is ``shrinkage`` times the best member's mean squared error, so
    it evens out members of like skill without propping up a bad one. A member with
    over three times the best one's RMSE gets no weight.
    """
    count = len(errors)
    errors = errors[:, np.isfinite(errors).all(axis=0)]
    sizes = np.sqrt(np.mean(errors**2, axis=1)) if errors.size else np.zeros(count)
    if sizes.min() <= 1e-12 * sizes.max():
        exact = sizes <= 1e-12 * sizes.max()
        return exact / exact.sum()
    kept = sizes <= _WORST_RATIO * sizes.min()
    design = errors[kept].T / (sizes.min() * np.sqrt(errors.shape[1]))
    # On the simplex |w - equal|^2 is |w|^2 less a constant, and a quadratic form's
    # minimum there is the rescaled solution of this non-negative least squares.
    penalty = np.sqrt(shrinkage) * np.eye(kept.sum())
    design = np.vstack([design, penalty, np.ones(kept.sum())])
    weights = np.zeros(count)
    weights[kept] = nnls(design, np.eye(1, len(design), len(design) - 1)[0])[0]
    return weights / weights.sum()
