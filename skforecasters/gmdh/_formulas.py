"""Writing a model as text."""

import keyword
from collections.abc import Sequence

from skforecasters.gmdh._polynomials import Network, Polynomial

#: Enough to reproduce predictions, few enough to hide the rounding errors of the fit.
FULL_DIGITS = 13


def quoted(name: str) -> str:
    """Write a column name as ``DataFrame.eval`` reads it."""
    if name.isidentifier() and not keyword.iskeyword(name):
        return name
    return "`" + name.replace("`", "``") + "`"


def rounded(network: Network) -> Network:
    """Keep the digits that a formula shows, so that it is the model exactly."""
    return [{t: _round(c, FULL_DIGITS) for t, c in p.items()} for p in network]


def _round(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")


def write_equations(
    network: Network, names: Sequence[str], digits: int
) -> tuple[list[str], str]:
    """Return the lines that define the hidden variables, and the last expression."""
    variables, lines = list(names), []
    for number, polynomial in enumerate(network[:-1], 1):
        variables.append(unused(f"z{number}", names))
        lines.append(f"{variables[-1]} = {_expression(polynomial, variables, digits)}")
    return lines, _expression(network[-1], variables, digits)


def unused(name: str, taken: Sequence[str]) -> str:
    """Add underscores to a name until it differs from those taken."""
    while name in taken:
        name += "_"
    return name


def _expression(polynomial: Polynomial, names: Sequence[str], digits: int) -> str:
    # A float comes first and powers are products, so integer columns cannot overflow.
    text = ""
    for term, coefficient in polynomial.items():
        if coefficient:
            factors = [
                repr(_round(abs(coefficient), digits)),
                *(names[v] for v in term),
            ]
            signs = (" + ", " - ") if text else ("", "-")
            text += signs[coefficient < 0] + "*".join(factors)
    return text or "0.0"
