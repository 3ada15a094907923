"""The norm of a definite tridiagonal Toeplitz matrix's inverse, in closed form."""

import math

# Past this, the middle of the matrix does not feel its ends.
_FAR = 40


def tridiagonal_inverse_norm(diagonal: float, beside: float, size: int) -> float | None:
    """From the moduli of a Hermitian matrix's entries. None unless it is definite.

    With -beside next to the diagonal the inverse has the same moduli and is positive, so its norm
    is the middle entry of the solution for a right-hand side of ones.
    """
    excess, near = diagonal - 2 * beside, (size + 1) // 2
    if excess >= 1e32 * beside:
        return 1 / diagonal if diagonal else None
    far, root = size + 1 - near, math.sqrt(abs(excess) / (4 * beside))
    if excess == 0:
        return near * far / (2 * beside)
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
