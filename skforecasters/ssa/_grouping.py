"""Weighted correlations of components, and groups made from them."""

from collections.abc import Sequence

import numpy as np
from scipy.cluster import hierarchy

from skforecasters.base._typing import FloatArray
from skforecasters.ssa._hankel import occurrences

# Components with a larger mean w-correlation are not told apart.
_SEPARABLE = 0.3


def w_correlations(parts: FloatArray, window: int) -> FloatArray:
    """Return the (rank, rank) w-correlations of parts (n, channels, rank)."""
    weights = np.sqrt(occurrences(len(parts), window))[:, None, None]
    weighted = (parts * (weights / (np.abs(parts).max() or 1))).reshape(
        -1, parts.shape[2]
    )
    products = weighted.T @ weighted
    norms = np.sqrt(np.diag(products))
    norms = np.where(norms > 1e-9 * norms.max(), norms, np.inf)  # rounding noise
    result = products / np.outer(norms, norms)
    np.fill_diagonal(result, 1)
    return result


def cluster_components(correlations: FloatArray, count: int | None) -> list[list[int]]:
    """Group by average linkage, into ``count`` groups or as many as are separable."""
    rank = len(correlations)
    if rank == 1:
        return [[0]]
    distances = np.maximum(1 - np.abs(correlations[np.triu_indices(rank, 1)]), 0)
    tree = hierarchy.linkage(distances, "average")
    if count is None:
        labels = hierarchy.fcluster(tree, 1 - _SEPARABLE, "distance")
    else:
        labels = hierarchy.cut_tree(tree, count).ravel()
    return sorted(np.flatnonzero(labels == label).tolist() for label in set(labels))


def sum_groups(
    parts: FloatArray, groups: Sequence[Sequence[int]], width: int
) -> FloatArray:
    """Sum the last axis by group, filling up to ``width`` groups with zeros."""
    membership = np.zeros((parts.shape[-1], width))
    for column, members in enumerate(groups):
        membership[list(members), column] = 1
    return parts @ membership
