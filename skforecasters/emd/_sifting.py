"""Sifting, and the decompositions that need no noise."""

from typing import NamedTuple

import numpy as np

from skforecasters.base._typing import FloatArray, IntArray
from skforecasters.emd._splines import (
    CLAMPED,
    TIME,
    VALUE,
    compiled,
    find_extrema,
    place_knots,
    spline,
    workspace,
)

FIXED, CAUCHY, S_NUMBER, RILLING = range(4)
SIFTED, ENVELOPE, LINEAR_ENVELOPE, JOINT = range(4)


class Sifting(NamedTuple):
    """The settings that the kernels read."""

    kind: int
    boundary: int
    stop: int
    max_sifts: int
    threshold: float


@compiled
def _envelope(
    x: FloatArray,
    inner: IntArray,
    boundary: int,
    sign: float,
    work: FloatArray,
    out: FloatArray,
) -> None:
    spline(work, place_knots(x, inner, boundary, sign, work), boundary == CLAMPED, out)


@compiled
def _zero_crossings(x: FloatArray) -> int:
    count = 0
    for i in range(len(x) - 1):
        count += (x[i] < 0) != (x[i + 1] < 0)
    return count


@compiled
def _is_balanced(
    h: FloatArray, upper: FloatArray, lower: FloatArray, rule: Sifting
) -> bool:
    """Tell whether the mean envelope is small, by Cauchy's or Rilling's rule."""
    if rule.stop == CAUCHY:
        change = energy = 0.0
        for i in range(len(h)):
            change += (upper[i] + lower[i]) ** 2 / 4
            energy += h[i] ** 2
        return change <= rule.threshold * energy
    above = 0
    for i in range(len(h)):
        mean, amplitude = abs(upper[i] + lower[i]), abs(upper[i] - lower[i])
        if mean > 10 * rule.threshold * amplitude:
            return False
        above += mean > rule.threshold * amplitude
    return above <= 0.05 * len(h)


@compiled
def _remove_mean(
    h: FloatArray, upper: FloatArray, lower: FloatArray, rule: Sifting
) -> bool:
    """Subtract the mean envelope; tell whether it was small enough to stop."""
    balanced = rule.stop in (CAUCHY, RILLING) and _is_balanced(h, upper, lower, rule)
    for i in range(len(h)):
        h[i] -= (upper[i] + lower[i]) / 2
    return balanced


@compiled
def sift(
    h: FloatArray,
    rule: Sifting,
    knots: IntArray,
    work: FloatArray,
    envelopes: FloatArray,
) -> bool:
    """Turn h into its fastest mode; return False if it has too few extrema for one."""
    upper, lower = envelopes[0], envelopes[1]
    streak, counts = 0, (-1, -1)
    for done in range(rule.max_sifts):
        n_max, n_min = find_extrema(h, knots[0], knots[1])
        if n_max + n_min < 3:
            return done > 0
        if rule.stop == S_NUMBER:
            now = n_max + n_min, _zero_crossings(h)
            streak = streak + 1 if now == counts and abs(now[0] - now[1]) <= 1 else 0
            counts = now
            if streak >= rule.threshold:
                break
        _envelope(h, knots[0, :n_max], rule.boundary, 1.0, work, upper)
        _envelope(h, knots[1, :n_min], rule.boundary, -1.0, work, lower)
        if _remove_mean(h, upper, lower, rule):
            break
    return True


@compiled
def _mean_envelope(
    h: FloatArray,
    rule: Sifting,
    knots: IntArray,
    work: FloatArray,
    envelopes: FloatArray,
) -> bool:
    """Turn h into the mean of its envelopes; return False if it has none."""
    n_max, n_min = find_extrema(h, knots[0], knots[1])
    if not n_max or not n_min:
        return False
    for side in range(2):
        inner, sign = knots[side, : n_min if side else n_max], 1.0 - 2 * side
        if rule.kind == ENVELOPE:
            _envelope(h, inner, rule.boundary, sign, work, envelopes[side])
            continue
        place_knots(h, inner, rule.boundary, sign, work)
        t, y, k = work[TIME], work[VALUE], 0
        for i in range(len(h)):
            while t[k + 1] < i:
                k += 1
            envelopes[side, i] = y[k] + (y[k + 1] - y[k]) * (i - t[k]) / (
                t[k + 1] - t[k]
            )
    for i in range(len(h)):
        h[i] = (envelopes[0, i] + envelopes[1, i]) / 2
    if rule.kind == LINEAR_ENVELOPE:
        first, count = int(knots[1, 0] < knots[0, 0]), n_max + n_min + 2
        for k in range(count):
            at = 0 if k == 0 else len(h) - 1
            if 0 < k < count - 1:  # maxima and minima alternate
                at = knots[(first + k - 1) % 2, (k - 1) // 2]
            work[TIME, k], work[VALUE, k] = at, h[at]
        spline(work, count, rule.boundary == CLAMPED, h)
    return True


@compiled
def _sift_jointly(
    h: FloatArray, rule: Sifting, knots: IntArray, work: FloatArray
) -> bool:
    """Sift (channels, n) with common knots, where the joint speed is least."""
    channels, length = h.shape
    speed, upper, lower = np.empty(length), np.empty(h.shape), np.empty(h.shape)
    streak, previous = 0, -1
    for done in range(rule.max_sifts):
        for i in range(length):
            before, after = max(i - 1, 0), min(i + 1, length - 1)
            speed[i] = 0
            for c in range(channels):
                speed[i] += ((h[c, after] - h[c, before]) / (after - before)) ** 2
        count = find_extrema(speed, knots[0], knots[1])[1]
        if count < 3:
            return done > 0
        streak, previous = streak + 1 if count == previous else 0, count
        if rule.stop == S_NUMBER and streak >= rule.threshold:
            break
        even, odd = knots[1, 0:count:2].copy(), knots[1, 1:count:2].copy()
        for c in range(channels):
            _envelope(h[c], even, rule.boundary, 0.0, work, upper[c])
            _envelope(h[c], odd, rule.boundary, 0.0, work, lower[c])
        if _remove_mean(h.ravel(), upper.ravel(), lower.ravel(), rule):
            break
    return True


@compiled
def is_rounding(rest: FloatArray, size: float) -> bool:
    """Tell whether a remainder's wiggles are all too small to be more than rounding."""
    for i in range(len(rest) - 2):
        turn = abs(rest[i] - 2 * rest[i + 1] + rest[i + 2])
        if turn > 1e-14 * size:
            return False
    return True


@compiled
def largest(x: FloatArray) -> float:
    """Return the largest absolute value."""
    size = 0.0
    for value in x:
        size = max(size, abs(value))
    return size


@compiled
def decompose_channel(x: FloatArray, rule: Sifting, out: FloatArray) -> None:
    """Write the modes and the residue of x to out (modes + 1, n), given as zeros."""
    knots, work = workspace(len(x))
    envelopes, rest, size = np.empty((2, len(x))), out[-1], largest(x)
    for i in range(len(x)):
        rest[i] = x[i]
    for k in range(len(out) - 1):
        if is_rounding(rest, size):
            break
        mode = out[k]
        for i in range(len(x)):
            mode[i] = rest[i]
        if rule.kind == SIFTED:
            found = sift(mode, rule, knots, work, envelopes)
        else:
            found = _mean_envelope(mode, rule, knots, work, envelopes)
        if not found:
            mode[:] = 0
            break
        for i in range(len(x)):
            rest[i] -= mode[i]


@compiled
def decompose_with(x: FloatArray, settings: tuple, out: FloatArray) -> None:
    """As `decompose_channel`, from a plain tuple, which numba takes in far faster."""
    decompose_channel(x, Sifting(*settings), out)


@compiled
def decompose_jointly(x: FloatArray, rule: Sifting, out: FloatArray) -> None:
    """Decompose (channels, n) into out (channels, modes + 1, n), given as zeros."""
    knots, work = workspace(x.shape[1])
    rest, size = x.copy(), largest(x.ravel())
    for k in range(out.shape[1]):
        mode, is_mode = rest.copy(), k < out.shape[1] - 1
        if is_mode:
            flat = True
            for channel in rest:
                flat = flat and is_rounding(channel, size)
            if flat or not _sift_jointly(mode, rule, knots, work):
                continue
        for c in range(len(x)):
            for i in range(x.shape[1]):
                out[c, k, i] = mode[c, i]
                rest[c, i] -= mode[c, i]


@compiled
def trailing_rows(
    x: FloatArray, first: int, span: int, rule: Sifting, out: FloatArray
) -> None:
    """Write to out (rows, modes + 1) each window's last row, from row ``first``."""
    for row in range(len(out)):
        window = x[max(first + row + 1 - span, 0) : first + row + 1]
        parts = np.zeros((out.shape[1], len(window)))
        decompose_channel(window, rule, parts)
        for k in range(len(parts)):
            out[row, k] = parts[k, -1]
