"""The results of deconvolution and filter design."""

from typing import Any

from toepsolve.arrays import Array
from toepsolve.results.declaration import SAMPLE, Cost, Field, Table, optional, per_member
from toepsolve.results.shared import (
    OUTPUT,
    RESIDUALS,
    BatchOfSystems,
    ByOrder,
    Checked,
    WithDeterminant,
    WithPacf,
)


class FilterResult(Checked, WithDeterminant, WithPacf, ByOrder):
    """What deconv and shape return.

    solution is the filter's taps or, given a wavelet, the deconvolved trace.
    """

    __module__ = "toepsolve"

    output = Field[Array](
        "The filtered signal; given a wavelet, the wavelet convolved with the solution.",
        table=OUTPUT,
    )
    delay = Field[int | None]("Where shape puts its spike.", label="Delay")
    misfit = Field[float](
        "The residual energy over the desired energy. A prediction has none.", label="Misfit"
    )
    residuals = Field[Array](
        "For deconv: the trace less the output or, for a prediction, the output again.",
        Cost.ON_REQUEST,
        table=RESIDUALS,
    )


class FilterBatchResult(BatchOfSystems):
    """What deconv_batch returns."""

    __module__ = "toepsolve"

    output = per_member(FilterResult.output, Table("Outputs", SAMPLE, 0))
    misfit = per_member(FilterResult.misfit)
    residuals = optional(
        per_member(FilterResult.residuals, RESIDUALS), "None for a prediction: read the output."
    )


class WienerResult(Checked):
    """What wiener returns.

    solution is (L) for two vectors, (L, K) for K inputs, and (L, K, M) for M outputs.
    """

    __module__ = "toepsolve"

    output = Field[Array]("The sum of the filtered inputs.", table=OUTPUT)
    misfit = Field[Any](
        "The residual energy over the desired energy; an array for several outputs.", label="Misfit"
    )
    lead = Field[int]("How many samples ahead the filter sees.")
    intercept = Field[Any](
        "The constant that the output has besides; an array for several outputs.",
        label="Intercept",
        needs="`intercept`",
    )
    names = Field[list[str] | None]("Those of the inputs, if they had any. `model` checks them.")
    residuals = Field[Array | None](
        "The desired signal less the output. Only the command line gives it.",
        Cost.ON_REQUEST,
        table=RESIDUALS,
    )
