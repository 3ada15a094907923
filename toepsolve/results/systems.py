"""The results of the solvers."""

from typing import Any

from toepsolve.arrays import Array
from toepsolve.results.declaration import Cost, Field, Table, per_member
from toepsolve.results.shared import (
    OUTPUT,
    RESIDUALS,
    BatchOfSystems,
    ByOrder,
    Checked,
    TwoSided,
    WithDeterminant,
    WithMatrices,
    WithPacf,
)


class ToeplitzResult(WithMatrices, Checked, WithDeterminant, WithPacf, TwoSided, ByOrder):
    """What levinson, extyw, block_levinson, rational and almost_toeplitz return.

    solution is x in T x = y, or for Yule-Walker phi in x[t] = sum of phi_j x[t-j] + e[t]. It is
    None if only the fields of the matrix were asked for.
    """

    __module__ = "toepsolve"

    output = Field[Array | None]("T x.", table=OUTPUT, needs="`least_squares`")
    misfit = Field[Any](
        "The residual energy over that of y; an array if y has several columns.",
        label="Misfit",
        needs="`least_squares`",
    )
    lags = Field[Array](
        "The first column of the matrix, if that was given by its symbol.",
        Cost.ON_REQUEST,
        table=Table("Lags", "lag", 0, "The first column of the matrix."),
    )


class ToeplitzBatchResult(BatchOfSystems):
    """What levinson_batch returns."""

    __module__ = "toepsolve"

    pacf = per_member(WithPacf.pacf)


class NormalEqResult(WithMatrices, Checked, WithDeterminant, TwoSided, ByOrder):
    """What normal_eq and a GrowingSystem return.

    prediction_errors is the residual energy after 0..n columns, if that of the response is known.
    """

    __module__ = "toepsolve"

    pivots = Field[Array](
        "The ratios of successive leading minors. For X'X, the energy of each column that the "
        "earlier ones leave unexplained."
    )
    stderr = Field[Array | None]("The standard errors of the solution.", needs="`design`")
    r_squared = Field[Any](
        "R squared, about the mean if there is an intercept; an array for several responses.",
        needs="`design`",
    )
    residuals = Field[Array | None](
        "The response less the fit.", Cost.ON_REQUEST, table=RESIDUALS, needs="`design`"
    )
    energy_share = Field[Array | None](
        "The part of the response's energy that each column removes, in this order."
    )
    independence = Field[Array | None](
        "The part of each column that the earlier ones leave unexplained."
    )
    candidate_energy = Field[Array | None](
        "The energy that each candidate column would remove.", needs="`candidates`"
    )
    ranking = Field[Array | None](
        "The candidates' indices from 0, best first.", needs="`candidates`"
    )
    lattice = Field[Array](
        "For the diagonal block i..k, the forward coefficient at [i, k] and the backward one at "
        "[k, i]; NaN where it cannot be trusted.",
        Cost.QUADRATIC,
    )
