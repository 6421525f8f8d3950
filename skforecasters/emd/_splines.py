"""Extrema, and cubic splines through them. Buffers are passed in: these run hot."""

import numpy as np

from skforecasters.base._compiled import kernel
from skforecasters.base._typing import FloatArray, IntArray

MIRROR, NATURAL, CLAMPED = range(3)

# Not full fast-math: results must not depend on how a loop was vectorised.
compiled = kernel(fastmath={"contract"}, error_model="numpy")


@compiled
def workspace(length: int) -> tuple[IntArray, FloatArray]:
    """Return buffers for two lists of knots, and for one spline's pieces."""
    return np.empty((2, length + 4), np.int64), np.empty((7, length + 6))


@compiled
def find_extrema(x: FloatArray, maxima: IntArray, minima: IntArray) -> tuple[int, int]:
    """List and count the interior extrema; a plateau counts once, at its middle."""
    inner = max(len(x) - 2, 0)
    # Vector instructions mark the points, so that smooth stretches pass eight at once.
    marks = np.zeros((inner + 7) // 8 * 8, np.uint8)
    before, here, after = x, x[1:], x[2:]
    for i in range(inner):
        peak = (here[i] > before[i]) & (here[i] > after[i])
        trough = (here[i] < before[i]) & (here[i] < after[i])
        marks[i] = peak | trough << 1 | (here[i] == after[i]) << 2
    n_max = n_min = ties = 0
    words = marks.view(np.int64)
    for word in range(len(words)):
        eight = int(words[word])
        if eight:
            ties |= eight & 0x0404040404040404
            # No branches: in noise they would be mispredicted half the time.
            for k in range(8):
                maxima[np.uint64(n_max)] = minima[np.uint64(n_min)] = 8 * word + k + 1
                n_max += eight >> 8 * k & 1
                n_min += eight >> 8 * k + 1 & 1
    if not ties:
        return n_max, n_min
    n_max = n_min = start = slope = 0
    for i in range(1, len(x)):
        if x[i] != x[i - 1]:
            rising = x[i] > x[i - 1]
            if slope > 0 and not rising:
                maxima[n_max] = (start + i - 1) // 2
                n_max += 1
            elif slope < 0 and rising:
                minima[n_min] = (start + i - 1) // 2
                n_min += 1
            start, slope = i, 1 if rising else -1
    return n_max, n_min


@compiled
def place_knots(
    x: FloatArray, inner: IntArray, boundary: int, sign: float, work: FloatArray
) -> int:
    """Write knot times and values to work[0] and work[1], ends included; count them.

    ``sign`` is 1 for an upper envelope, -1 for a lower one and 0 for neither.
    """
    times, values, last, count = work[0], work[1], len(x) - 1, 0
    reflected = min(len(inner), 2) if boundary == MIRROR else 0
    for j in range(reflected - 1, -1, -1):
        times[count], values[count] = -inner[j], x[inner[j]]
        count += 1
    # A mirrored envelope passes through an end point only if that sticks out.
    if not reflected or sign * (x[0] - x[inner[0]]) > 0:
        times[count], values[count] = 0, x[0]
        count += 1
    for j in range(len(inner)):
        at = np.uint64(count + j)
        times[at], values[at] = inner[j], x[np.uint64(inner[j])]
    count += len(inner)
    if not reflected or sign * (x[last] - x[inner[-1]]) > 0:
        times[count], values[count] = last, x[last]
        count += 1
    for j in range(1, reflected + 1):
        times[count], values[count] = 2 * last - inner[-j], x[inner[-j]]
        count += 1
    return count


@compiled
def spline(work: FloatArray, count: int, clamped: bool, out: FloatArray) -> None:
    """Evaluate at 0, 1, ... the spline through the knots that ``work`` holds."""
    t, y, slope, half, cubic, ratio = (
        work[0],
        work[1],
        work[2],
        work[3],
        work[4],
        work[5],
    )
    inverse = work[6]
    for j in range(count - 1):
        inverse[j] = 1 / (t[j + 1] - t[j])
        slope[j] = (y[j + 1] - y[j]) * inverse[j]
    # The tridiagonal system for half the second derivatives.
    carry = 0.5 if clamped else 0.0
    value = 1.5 * slope[0] * inverse[0] if clamped else 0.0
    ratio[0], half[0] = carry, value
    for j in range(count - 2):
        left, right = t[j + 1] - t[j], t[j + 2] - t[j + 1]
        pivot = 1 / (2 * (left + right) - left * carry)
        carry = right * pivot
        value = (3 * (slope[j + 1] - slope[j]) - left * value) * pivot
        ratio[j + 1], half[j + 1] = carry, value
    last = count - 2
    value = (-3 * slope[last] * inverse[last] - value) / (2 - carry) if clamped else 0.0
    for back in range(count - 1):
        m = np.uint64(last - back)  # unsigned indexes skip the test for wrapping
        after, width = value, t[m + np.uint64(1)] - t[m]
        value = half[m] - ratio[m] * after
        half[m] = value
        cubic[m] = (after - value) * inverse[m] * (1 / 3)
        slope[m] -= width * (2 * value + after) * (1 / 3)
    if 10 * count > len(out):
        # Short pieces: step from one to the next without a branch.
        piece = np.uint64(0)
        while t[piece + np.uint64(1)] < 0:
            piece += np.uint64(1)
        marks = ratio
        for i in range(len(out)):
            marks[i] = 0
        for k in range(int(piece) + 1, count - 1):
            if t[k] < len(out):
                marks[np.uint64(t[k])] = 1
        for i in range(len(out)):
            piece += np.uint64(marks[i] != 0)
            u = i - t[piece]
            out[i] = y[piece] + u * (
                slope[piece] + u * (half[piece] + u * cubic[piece])
            )
        return
    for k in range(count - 1):
        start = max(int(t[k]), 0)
        stop = len(out) if k == last else max(min(int(t[k + 1]), len(out)), 0)
        a, b, c, d, offset = y[k], slope[k], half[k], cubic[k], start - t[k]
        target = out[start:stop]
        for i in range(len(target)):
            u = i + offset
            target[i] = a + u * (b + u * (c + u * d))
