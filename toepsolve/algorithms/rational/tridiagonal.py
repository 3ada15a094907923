"""The 1-norm of a Hermitian tridiagonal Toeplitz matrix's inverse, in closed form.

Both functions take the moduli of the entries, on which alone the moduli of the inverse depend.
"""

import math

from toepsolve.arrays import EPSILON

# Past this, the middle of the matrix does not feel its ends.
_FAR = 40
# Past this ratio the matrix is diagonal to working precision, and the formulas could overflow.
_AS_IF_DIAGONAL = 1e32
# The relative error of a multiple of the angle, from the few roundings that lead to it.
_ANGLE_ERROR = 8 * EPSILON


def tridiagonal_inverse_norm(diagonal: float, beside: float, size: int) -> float | None:
    """None unless the matrix is definite.

    With -beside next to the diagonal the inverse has the same moduli and is positive, so its norm
    is the middle entry of the solution for a right-hand side of ones.
    """
    excess = diagonal - 2 * beside
    if excess >= _AS_IF_DIAGONAL * beside:
        return 1 / diagonal if diagonal else None
    # How far the middle is from just outside each end.
    near = (size + 1) // 2
    far = size + 1 - near
    if excess == 0:
        return near * far / (2 * beside)
    root = math.sqrt(abs(excess) / (4 * beside))
    if excess > 0:
        angle = math.asinh(root)
        if angle * size > _FAR:
            return 1 / excess
        ends = math.sinh(angle * near) * math.sinh(angle * far) / math.cosh(angle * (size + 1))
        return 2 * ends / excess
    angle = math.asin(root)
    if not diagonal or angle * (size + 1) >= math.pi / 2:
        return None
    ends = math.sin(angle * near) * math.sin(angle * far) / math.cos(angle * (size + 1))
    return -2 * ends / excess


def tridiagonal_inverse_bound(diagonal: float, beside: float, size: int) -> float:
    """An upper bound for any such matrix; infinite if rounding could hide that it is singular.

    With diagonal = 2 beside cos t, entry (i, j) of the inverse, for i <= j, has the modulus of
    sin(i t) sin((n+1-j) t) / (beside sin t sin((n+1) t)).
    """
    if exact := tridiagonal_inverse_norm(diagonal, beside, size):
        return exact
    if not beside:
        return math.inf
    # Unlike the arc cosine, this keeps the digits of a small angle.
    angle = 2 * math.asin(math.sqrt((2 * beside - diagonal) / (4 * beside)))
    phase = (size + 1) * angle
    clearance = abs(math.sin(phase)) - _ANGLE_ERROR * phase
    return size / (beside * math.sin(angle) * clearance) if clearance > 0 else math.inf
