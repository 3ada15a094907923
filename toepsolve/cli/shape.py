"""toepsolve shape"""

from typing import Annotated

from toepsolve.cli.parameters import PREWHITEN, RIDGE, Argument, Option, method_option
from toepsolve.cli.run import Run
from toepsolve.formats.writing import plot, report
from toepsolve.formats.writing.sampling import UNTIMED
from toepsolve.formats.writing.view import View
from toepsolve.models.filters.shape import shape
from toepsolve.results import FilterResult, declared_fields
from toepsolve.solvers.toeplitz.plan import TOEPLITZ_METHODS

FIELDS = declared_fields(FilterResult, without=("error_filter", "pacf", "residuals"))
FURTHER_INPUT = "desired"
WITHOUT = ("costly",)


def command(
    run: Run,
    *,
    wavelet: Annotated[str, Argument("WAVELET", "The waveform to reshape.")],
    length: Annotated[int, Option("L", "The number of taps.")],
    desired: Annotated[
        str | None, Option("D", "The output to aim for; a spike by default.")
    ] = None,
    delay: Annotated[
        int | None, Option("K", "Where the spike stands; the best place by default.")
    ] = None,
    ridge: Annotated[float, RIDGE] = 0.0,
    method: Annotated[str, method_option(TOEPLITZ_METHODS)] = "auto",
    prewhiten: Annotated[float, PREWHITEN] = 0.0,
) -> None:
    """Design a Wiener shaping filter.

    \b
    Examples:
      toepsolve shape 1,-2 --length 3
      toepsolve shape 1,-2 --length 3 --desired 0,1,1
    """
    taps = run.read.vector(wavelet)
    target = run.optional(desired)
    result = shape(
        taps, length, desired=target, delay=delay, ridge=ridge, method=method, prewhiten=prewhiten
    )
    aim = f"a spike at delay {result.delay:,}" if target is None else "the desired output"
    meaning = f"f that brings f * wavelet closest to {aim}"
    view = View(
        f"shaping filter of {length:,} taps",
        report=lambda contents: report.filters.one_trace(contents, UNTIMED, meaning, 0),
        plot=lambda fields: plot.filters.shape(fields, taps),
    )
    run.emit(result, view)
