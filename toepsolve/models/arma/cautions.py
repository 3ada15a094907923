"""What is wrong with a fit, in words."""

from collections.abc import Iterator

import numpy as np

from toepsolve.arrays import Array
from toepsolve.models.arma.structure import Factor, Structure
from toepsolve.models.arma.summit import Summit

# A root is on the circle if it is within the first of it. But N values tell a root from the circle
# down to a few times 1/N, so for a long series it must also be within the second over N.
_ON_THE_CIRCLE, _ON_THE_CIRCLE_TIMES_N = 1e-3, 10
# Two roots cancel if they are within the first of each other, in the distance that is the same all
# over the disc; and within the second in its standard errors, which are about 1/sqrt(N).
_CANCELLING, _CANCELLING_IN_ERRORS = 0.15, 4
# Within 0.01 of the edge, d is less than a standard error from it in series of up to 6,000 values.
_EDGE_OF_D = 0.49
# A covariance that is off by this share moves a standard error by 5%.
_ROUGH_HESSIAN = 0.1


def _title(factor: Factor) -> str:
    kind = "AR" if factor.is_ar else "MA"
    return f"seasonal {kind}" if factor.step > 1 else kind


def _separation(poles: Array, zeros: Array) -> Array:
    """Between the closest pole and zero, from 0 to 1. Takes rows."""
    poles, zeros = poles[..., :, None], zeros[..., None, :]
    gaps = np.abs(poles - zeros)
    return np.where(gaps > 0, gaps / np.abs(1 - poles * zeros.conj()), 0).min(axis=(-2, -1))


def _root_caution(factor: Factor, radius: float) -> str:
    if factor.is_ar:
        option = "`seasonal`" if factor.step > 1 else "`diff`"
        remedy = f"The series may not be stationary: difference it with {option}."
    else:
        remedy = "The series may be differenced too often, or the order too high."
    return (
        f"The {_title(factor)} factor has a root on the unit circle, or nearly (modulus "
        f"{1 / radius:.6f}), where standard errors mean little. {remedy}"
    )


def may_need_caution(structure: Structure, roots: dict[str, Array]) -> Array:
    """For rows of each factor's roots: false where root_cautions would give none."""
    flags = [np.abs(each).max(axis=1) > 1 - _ON_THE_CIRCLE for each in roots.values()]
    for ar, ma in structure.pairs():
        flags.append(_separation(roots[ar.name], roots[ma.name]) < _CANCELLING)
    return np.any(flags, axis=0)


def root_cautions(structure: Structure, roots: dict[str, Array], samples: int) -> Iterator[str]:
    for factor in structure.factors:
        radius = max(map(abs, roots[factor.name].tolist()))
        if 1 - radius < min(_ON_THE_CIRCLE, _ON_THE_CIRCLE_TIMES_N * factor.step / samples):
            yield _root_caution(factor, radius)
    for ar, ma in structure.pairs():
        separation = _separation(roots[ar.name], roots[ma.name])
        if separation < min(_CANCELLING, _CANCELLING_IN_ERRORS / samples**0.5):
            yield (
                f"The {_title(ar)} and {_title(ma)} factors nearly cancel, so the data hardly "
                "determine their coefficients. Lower both orders by one."
            )


def cautions(summit: Summit, converged: bool, samples: int) -> Iterator[str]:
    structure = summit.structure
    if not converged:
        yield (
            "The fit has not converged: these are the best coefficients found, but not shown to "
            "be a maximum. Use lower orders, or difference the series."
        )
    yield from root_cautions(structure, summit.roots, samples)
    if structure.fractional and abs(d := summit.coefficients[-1]) > _EDGE_OF_D:
        yield (
            f"The fractional order {d:.4f} is at the edge of its range, -0.5 to 0.5, where "
            f"standard errors mean little. {'Raise' if d > 0 else 'Lower'} `diff` by one."
        )
    if summit.covariance is None:
        yield (
            "The Hessian of the likelihood is not definite, so there are no standard errors: "
            "they are NaN. Use lower orders."
        )
    elif summit.asymmetry > _ROUGH_HESSIAN:
        yield (
            "The curvature of the likelihood could not be measured well, so the standard errors "
            "may be off by more than 5%. Use lower orders, or difference the series."
        )
