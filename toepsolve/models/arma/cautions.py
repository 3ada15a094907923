"""What is wrong with a fit, in words."""

from collections.abc import Iterator

import numpy as np

from toepsolve.arrays import Array
from toepsolve.models.arma.search import Summit
from toepsolve.models.arma.structure import Factor, Structure

_ON_THE_CIRCLE = 1e-3
# Two roots cancel if they are this close, in the distance that is the same all over the disc.
_CANCELLING = 0.15


def _title(factor: Factor) -> str:
    return "seasonal " * (factor.step > 1) + ("AR" if factor.is_ar else "MA")


def _separation(ar: Factor, ma: Factor, coefficients: Array) -> float:
    """Between the closest two roots of these factors, from 0 to 1."""
    poles, zeros = ar.roots(coefficients)[:, None], ma.roots(coefficients)
    return float((np.abs(poles - zeros) / np.abs(1 - poles * zeros.conj())).min())


def cautions(structure: Structure, summit: Summit, samples: int) -> Iterator[str]:
    coefficients = structure.coefficients(summit.top.point)[0]
    if not summit.converged:
        yield (
            "The fit has not converged: these are the best coefficients found, but not shown to "
            "be a maximum. Use lower orders, or difference the series."
        )
    for factor in structure.factors:
        radius = factor.radius(coefficients)
        # A long series can tell a root from the circle at a smaller distance.
        if 1 - radius < min(_ON_THE_CIRCLE, 10 * factor.step / samples):
            option = "`seasonal`" if factor.step > 1 else "`diff`"
            remedy = (
                f"The series may not be stationary: difference it with {option}."
                if factor.is_ar
                else "The series may be differenced too often, or the order too high."
            )
            yield (
                f"The {_title(factor)} factor has a root on the unit circle, or nearly (modulus "
                f"{1 / radius:.6f}), where standard errors mean little. {remedy}"
            )
    if structure.fractional and abs(d := coefficients[-1]) > 0.49:
        yield (
            f"The fractional order {d:.4f} is at the edge of its range, -0.5 to 0.5, where "
            f"standard errors mean little. {'Raise' if d > 0 else 'Lower'} `diff` by one."
        )
    for ar, ma in structure.pairs():
        # Likewise two roots from each other.
        if _separation(ar, ma, coefficients) < min(_CANCELLING, 4 / samples**0.5):
            yield (
                f"The {_title(ar)} and {_title(ma)} factors nearly cancel, so the data hardly "
                "determine their coefficients. Lower both orders by one."
            )
    if summit.covariance is None:
        yield (
            "The Hessian of the likelihood is not definite, so there are no standard errors: "
            "they are NaN. Use lower orders."
        )
