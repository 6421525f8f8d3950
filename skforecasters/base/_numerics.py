"""Small compiled routines that the kernels of several families call."""

from skforecasters.base._compiled import kernel
from skforecasters.base._typing import FloatArray


@kernel(fastmath={"reassoc", "contract"})
def dot(left: FloatArray, right: FloatArray) -> float:
    """Return the inner product; on short vectors a call to BLAS costs more."""
    total = 0.0
    for t in range(len(left)):
        total += left[t] * right[t]
    return total


@kernel(error_model="numpy")
def is_stable(coefficients: FloatArray, radius: float) -> bool:
    """Tell whether all roots of a recurrence, newest lag first, lie inside a radius.

    By the Schur-Cohn recursion: every partial autocorrelation must be inside (-1, 1).
    """
    work, power = coefficients.copy(), 1.0
    for lag in range(len(work)):
        power /= radius
        work[lag] *= power
    for order in range(len(work) - 1, -1, -1):
        last = work[order]
        if not abs(last) < 1:
            return False
        for k in range((order + 1) // 2):
            near, far = work[k], work[order - 1 - k]
            work[k] = (near + last * far) / (1 - last * last)
            work[order - 1 - k] = (far + last * near) / (1 - last * last)
    return True
