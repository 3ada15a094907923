"""Groups of fields that several kinds of result have."""

from typing import TYPE_CHECKING, Any

from toepsolve.arrays import Array, Scalar
from toepsolve.results.base import BatchResult, Result
from toepsolve.results.declaration import SAMPLE, Cost, Field, Table, per_member

SIGN = "MATLAB's sign: k is the last entry of that order's filter [1, -solution]."
OUTPUT = Table("Output", SAMPLE, 0)
RESIDUALS = Table("Residuals", SAMPLE, 0)


class OfOneKind(Result):
    """Tells a type checker that a field which the kind does not declare is None."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> None: ...


class Checked(OfOneKind):
    backward_error = Field[float](
        "The relative change to the problem that would make the solution exact."
    )
    rcond = Field[float]("An estimate of 1 over the condition number of the matrix.")


class WithDeterminant(OfOneKind):
    determinant = Field[Scalar | None](
        "That of the matrix that was solved; None if it is out of the range of doubles."
    )
    det_sign = Field[Scalar]("The determinant over its modulus.")
    log_abs_det = Field[float]("The natural logarithm of the determinant's modulus.")


DETERMINANT_FIELDS = tuple(declared.name for declared in WithDeterminant._own_fields)


def determinant_fields(value: Any, sign: Any, log_abs: Any) -> dict[str, Any]:
    """The three by name. Each may be a number, a batch's array, or a function that gives it."""
    return {"determinant": value, "det_sign": sign, "log_abs_det": log_abs}


class ByOrder(OfOneKind):
    """What a recursion finds on its way through the orders. With blocks, each entry is a block."""

    error_filter = Field[Array](
        "[1, -solution], for a prediction or regression. With a gap, zeros come between."
    )
    reflection = Field[Array](
        "k_1, k_2, ...: the last entry of each order's forward error filter, as in MATLAB."
    )
    prediction_errors = Field[Array](
        "E_0, E_1, ...: the error left at each order, a ratio of successive leading minors."
    )


class TwoSided(OfOneKind):
    reflection_backward = Field[Array | None](
        "The first entry of each order's backward filter; None for a Hermitian scalar matrix."
    )


class WithPacf(OfOneKind):
    pacf = Field[Array]("The partial autocorrelation, -reflection, for a prediction.")


class WithMatrices(OfOneKind):
    inverse = Field[Array](
        "The inverse of the matrix.", Cost.QUADRATIC, table=Table("Inverse", "row", 1), column=""
    )
    cholesky = Field[Array](
        "The lower triangular L with L L^H equal to the matrix, which must be positive definite.",
        Cost.QUADRATIC,
        table=Table("Cholesky factor", "row", 1, "Lower triangular L; the matrix is L L'."),
        column="",
    )


class BatchOfSystems(BatchResult):
    """Each member is, or comes down to, a Hermitian Toeplitz system."""

    error_filter = per_member(ByOrder.error_filter)
    reflection = per_member(ByOrder.reflection, Table("Reflection coefficients", "order", 1, SIGN))
    prediction_errors = per_member(
        ByOrder.prediction_errors, Table("Prediction errors", "order", 0)
    )
    determinant = Field[Array]("That of each member's matrix; NaN if it is out of range.")
    det_sign = per_member(WithDeterminant.det_sign)
    log_abs_det = per_member(WithDeterminant.log_abs_det)
    backward_error = per_member(Checked.backward_error)
    rcond = per_member(Checked.rcond)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> None: ...
