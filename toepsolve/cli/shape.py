"""toepsolve shape"""

from typing import Annotated

from toepsolve.cli.parameters import PREWHITEN, TOEPLITZ_FIELDS, Argument, Option, method_option
from toepsolve.cli.run import Run
from toepsolve.formats.writing.heading import Heading
from toepsolve.models.shape import shape
from toepsolve.solvers.toeplitz.plan import TOEPLITZ_METHODS

FIELDS = ("output", "delay", "misfit", *TOEPLITZ_FIELDS)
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
    method: Annotated[str, method_option(TOEPLITZ_METHODS)] = "auto",
    prewhiten: Annotated[float, PREWHITEN] = 0.0,
) -> None:
    """Design a Wiener shaping filter.

    \b
    Examples:
      toepsolve shape 1,-2 --length 3
      toepsolve shape 1,-2 --length 3 --desired 0,1,1
    """
    taps, target = run.read.vector(wavelet), run.optional(desired)
    result = shape(taps, length, desired=target, delay=delay, method=method, prewhiten=prewhiten)
    aim = f"a spike at delay {result.delay:,}" if target is None else "the desired output"
    meaning = f"f that brings f * wavelet closest to {aim}"
    run.emit(result, Heading("shape", f"shaping filter of {length:,} taps", meaning, signal=taps))
