"""MIA and RIA: layers of quadratics in two variables."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from skforecasters.base._runtime import progress
from skforecasters.base._typing import BoolArray, FloatArray, IntArray
from skforecasters.gmdh._criteria import Criterion, Forms
from skforecasters.gmdh._elimination import with_first, without_first
from skforecasters.gmdh._polynomials import (
    Network,
    Term,
    count_terms,
    evaluate,
    fit_polynomials,
    row_blocks,
    standardize,
)

# The powers of u and v in the columns 1, u, v, uu, uv, vv.
_U, _V = np.array([0, 1, 0, 2, 1, 0]), np.array([0, 0, 1, 0, 1, 2])
_MAX_PAIRS = 4096  # scored at once


class Neuron(NamedTuple):
    """A quadratic in inputs or earlier neurons, which are numbered after the inputs."""

    value: float
    layer: int
    terms: list[Term]
    ancestors: frozenset[int]  #: the variables that it needs, at any remove


class _Pair(NamedTuple):
    """The best quadratic of two variables."""

    value: float
    terms: list[Term]
    ancestors: frozenset[int]
    gram: FloatArray  #: on A, of the intercept, the terms and the target


def grow_layers(
    table: FloatArray,
    in_b: BoolArray,
    criterion: Criterion,
    relaxational: bool,
    width: int,
    max_layers: int,
) -> list[Neuron]:
    """Return the neurons kept, layer by layer, after the constant as layer 0.

    ``table`` holds the standardised inputs and then the target.
    """
    n_inputs = table.shape[1] - 1
    parts = [np.ascontiguousarray(table[rows].T) for rows in (~in_b, in_b)]
    targets = [part[-1] for part in parts]
    values = [dict(enumerate(part[:-1])) for part in parts]
    grams = [
        np.array([[len(y), y.sum()], [y.sum(), y @ y]])[..., None] for y in targets
    ]
    state = with_first(criterion.matrices(*grams), criterion.forms)
    score = criterion.forms.weights @ state[:, 0, 0, 0]
    neurons = [Neuron(float(criterion.values(score, 0, 1)), 0, [], frozenset())]
    best = neurons[0].value
    inputs = left = right = np.arange(n_inputs)
    for layer in progress(range(1, max_layers + 1), "Layers"):
        found = _best_pairs(
            values, targets, left, right, neurons, n_inputs, criterion, width
        )
        if not found:
            break
        first = n_inputs + len(neurons)
        neurons += [Neuron(p.value, layer, p.terms, p.ancestors) for p in found]
        if layer == max_layers or not criterion.beats(found[0].value, best):
            break
        best = found[0].value
        for number, pair in enumerate(found, first):
            values[0][number], values[1][number] = _outputs(pair, values)
        for part in values:
            for old in left[left >= n_inputs]:
                del part[old]
        left = np.arange(first, n_inputs + len(neurons))
        right = inputs if relaxational else left
    return neurons


def _outputs(pair: _Pair, values: list[dict[int, FloatArray]]) -> list[FloatArray]:
    """Fit a neuron on A, and return its standardised output on A and on B."""
    slopes = np.linalg.lstsq(pair.gram[:-1, :-1], pair.gram[:-1, -1])[0][1:]
    polynomial = dict(zip(pair.terms, slopes.tolist(), strict=True))
    output = np.concatenate([evaluate(polynomial, part) for part in values])
    output = standardize(output[:, None])[:, 0]
    return [output[: len(values[0][0])], output[len(values[0][0]) :]]


def _best_pairs(
    values: list[dict[int, FloatArray]],
    targets: list[FloatArray],
    left: IntArray,
    right: IntArray,
    neurons: list[Neuron],
    n_inputs: int,
    criterion: Criterion,
    width: int,
) -> list[_Pair]:
    """Return the best pairs, best first."""
    n_terms = count_terms(n_inputs, 2)
    # A linear neuron adds one term to the next: its scale is fitted there again.
    costs = [len(n.terms) - all(len(term) == 1 for term in n.terms) for n in neurons]

    def ancestors(*variables: int) -> frozenset[int]:
        earlier = (neurons[v - n_inputs].ancestors for v in variables if v >= n_inputs)
        return frozenset(variables).union(*earlier)

    def inherited_terms(u: int, v: int) -> int:
        needed = (number - n_inputs for number in ancestors(u, v))
        return sum(costs[number] for number in needed if number >= 0)

    found = []
    step = max(_MAX_PAIRS // len(right), 1)
    for start in range(0, len(left), step):
        some = left[start : start + step]
        us, vs = np.repeat(some, len(right)), np.tile(right, len(some))
        wanted = (us <= vs) | (left is not right)
        grams = [
            _pair_grams([part[u] for u in some], [part[v] for v in right], y)
            for part, y in zip(values, targets, strict=True)
        ]
        state = criterion.matrices(*grams)[..., wanted]
        us, vs, grams_a = us[wanted], vs[wanted], grams[0][..., wanted]
        shapes, scores = zip(*_quadratics(state, criterion.forms), strict=True)
        sizes = np.array([[len(shape)] for shape in shapes])
        if len(neurons) > 1:
            sizes = sizes + np.array(
                list(map(inherited_terms, us.tolist(), vs.tolist()))
            )
        table = criterion.values(np.array(scores), sizes, n_terms)
        # A variable paired with itself gives the quadratics in one variable.
        table[np.array([[2 in shape] for shape in shapes]) == (us == vs)] = np.inf
        lowest = table.min(axis=0)
        simplest = (table <= lowest + criterion.rounding).argmax(axis=0)
        for pair in np.argsort(lowest, kind="stable")[:width]:
            u, v = int(us[pair]), int(vs[pair])
            terms = [(u,) * _U[c] + (v,) * _V[c] for c in shapes[simplest[pair]]]
            columns = [0, *shapes[simplest[pair]], 6]
            gram = grams_a[columns, :, pair][:, columns]
            found.append(_Pair(float(lowest[pair]), terms, ancestors(u, v), gram))
    found.sort(key=lambda pair: (pair.value, len(pair.terms)))
    return [pair for pair in found[:width] if np.isfinite(pair.value)]


def _quadratics(state: FloatArray, forms: Forms) -> list[tuple[Term, FloatArray]]:
    """Score the subsets of columns in which every product comes with its factors."""

    def walk(state: FloatArray, held: Term) -> Iterator[tuple[Term, FloatArray]]:
        column = 7 - state.shape[1]
        if column == 6:
            yield held, forms.weights @ state[:, 0, 0]
            return
        yield from walk(without_first(state), held)
        if column <= 3 or 2 in held:
            yield from walk(with_first(state, forms), (*held, column))

    linear = with_first(with_first(state, forms), forms)
    return sorted(walk(linear, (1,)), key=lambda pair: len(pair[0]))


def _pair_grams(
    us: Sequence[FloatArray], vs: Sequence[FloatArray], y: FloatArray
) -> FloatArray:
    """Return the Gram matrix of 1, u, v, uu, uv, vv, y for each pair, (7, 7, pairs)."""
    moments = np.zeros((5, 5, len(us), len(vs)))
    with_y = np.zeros((6, len(us), len(vs)))
    for rows in row_blocks(len(y), 5 * (len(us) + len(vs))):
        u, v = _powers(us, rows), _powers(vs, rows)
        for a in range(5):
            moments[a, : 5 - a] += u[a] @ v[: 5 - a].mT
        for column, (a, b) in enumerate(zip(_U, _V, strict=True)):
            with_y[column] += (u[a] * y[rows]) @ v[b].T
    grams = np.empty((7, 7, len(us), len(vs)))
    grams[:6, :6] = moments[_U[:, None] + _U, _V[:, None] + _V]
    grams[6, :6] = grams[:6, 6] = with_y
    grams[6, 6] = y @ y
    return grams.reshape(7, 7, -1)


def _powers(variables: Sequence[FloatArray], rows: slice) -> FloatArray:
    """Return the powers 0 to 4 on some rows, (5, variables, rows)."""
    powers = np.empty((5, len(variables), len(variables[0][rows])))
    powers[0], powers[1] = 1, [variable[rows] for variable in variables]
    for power in range(2, 5):
        np.multiply(powers[power - 1], powers[1], out=powers[power])
    return powers


def refit_layers(
    neurons: list[Neuron], chosen: list[int], inputs: list[FloatArray], y: FloatArray
) -> tuple[Network, list[int]]:
    """Refit some neurons and their ancestors; return them and their new numbers."""
    n_inputs = len(inputs)
    needed = {n_inputs + i for i in chosen}.union(
        *(neurons[i].ancestors for i in chosen)
    )
    numbers = {number: number for number in range(n_inputs)}
    variables, network = list(inputs), []
    for number in sorted(needed - set(numbers)):
        terms = neurons[number - n_inputs].terms
        renumbered = [tuple(numbers[variable] for variable in term) for term in terms]
        network += fit_polynomials(variables, [renumbered], y)
        numbers[number] = len(variables)
        variables.append(evaluate(network[-1], variables))
    return network, [numbers[n_inputs + i] for i in chosen]
