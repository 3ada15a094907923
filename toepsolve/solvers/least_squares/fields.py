"""The fields of a least-squares fit, which are those of its normal equations."""

from typing import Any

import numpy as np

from toepsolve.arrays import Array
from toepsolve.checking.fields import SystemFields
from toepsolve.numerics.determinant import Determinant
from toepsolve.solvers.least_squares.plan import LeastSquares, LeastSquaresFit
from toepsolve.solvers.toeplitz.fields import ToeplitzFields
from toepsolve.solvers.toeplitz.system import ToeplitzSystem


class TriangleFields(SystemFields):
    """After QR: what R knows of the normal equations, whose Cholesky factor it is."""

    system: LeastSquares

    def rcond(self) -> float:
        return self.system.normal_rcond()

    def shortfall(self) -> str:
        return ""

    def find_determinant(self) -> Determinant:
        return Determinant.product_of(self.prediction_errors())

    def prediction_errors(self) -> Array:
        return self.system.qr.triangle.diagonal**2

    def reflection(self) -> Array:
        """If they are Toeplitz, the columns of the inverse of R are the backward filters."""
        triangle = self.system.qr.triangle
        unit = np.eye(1, self.matrix.size, dtype=self.matrix.dtype)[0]
        # Adding zero leaves no negative zeros.
        return (triangle.solve_adjoint(unit) * triangle.diagonal)[1:] + 0


def toeplitz_values(system: LeastSquares, fit: LeastSquaresFit) -> dict[str, Any]:
    """For normal equations that are Toeplitz. This issues the fit's warnings."""
    if fit.by_qr:
        fields = TriangleFields(system, fit.cautions)
        sequences = {"reflection": fields.reflection, "prediction_errors": fields.prediction_errors}
        return fields.base_values(fit.answer) | sequences
    assert isinstance(system.gram, ToeplitzSystem)
    return ToeplitzFields(system.gram, fit.cautions).values(fit.answer, False)
