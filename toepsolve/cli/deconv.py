"""toepsolve deconv"""

from typing import Annotated, Any

from toepsolve.cli.parameters import (
    HOLE_OPTIONS,
    PREWHITEN,
    RIDGE,
    TOEPLITZ_FIELDS,
    Argument,
    Option,
    method_option,
)
from toepsolve.cli.run import Run
from toepsolve.formats.reading.reader import OR_BATCH
from toepsolve.formats.writing.heading import Heading
from toepsolve.models.deconv import deconv, deconv_batch
from toepsolve.solvers.toeplitz.plan import TOEPLITZ_METHODS

FIELDS = ("output", "misfit", *TOEPLITZ_FIELDS, "status")
ALSO = (*HOLE_OPTIONS, "by_column")
WITHOUT = ("costly",)


def command(
    run: Run,
    *,
    trace: Annotated[str, Argument("TRACE", "The recorded samples.")],
    wavelet: Annotated[
        str | None, Option("W", "Find the least-squares x with W * x = TRACE.")
    ] = None,
    mode: Annotated[
        str,
        Option(
            "NAME",
            "TRACE is the full convolution, its first values (causal) or its middle (same).",
            ("full", "causal", "same"),
        ),
    ] = "full",
    ridge: Annotated[float, RIDGE] = 0.0,
    length: Annotated[
        int | None, Option("L", "Or predict the trace with a filter of L taps.")
    ] = None,
    gap: Annotated[
        int | None, Option("G", "The lag of the first tap; 1 (spiking) by default.")
    ] = None,
    batch: Annotated[
        bool, Option("", "Each row of TRACE is a trace; dead ones pass through.")
    ] = False,
    method: Annotated[str, method_option(TOEPLITZ_METHODS)] = "auto",
    prewhiten: Annotated[
        float | None, Option("F", f"{PREWHITEN.help} 0.001 by default with --length.")
    ] = None,
) -> None:
    """Deconvolve a trace, by a known wavelet or by prediction.

    \b
    Examples:
      toepsolve deconv 1,2.5,0,-1,3,0.5 --wavelet 1,0.6,-0.3
      toepsolve deconv 1,2.5,0,-1,3,0.5 --wavelet 0.5,1,0.5 --mode same --ridge 0.01
      toepsolve deconv 1,0,-0.5,0,0.25,0,-0.125,0 --length 1 --gap 2 --only output
    """
    taps, first = run.optional(wavelet), 0
    settings: dict[str, Any] = {
        "length": length,
        "gap": gap,
        "method": method,
        "prewhiten": prewhiten,
        "mode": mode,
        "ridge": ridge,
    }
    kind, meaning = (
        "least-squares",
        "x that brings wavelet * x closest to the trace; the output is wavelet * x",
    )
    if taps is None:
        kind, first = "predictive", gap or 1
        meaning = "f in x[t] = sum of f_j x[t-j] + e[t]; the output is e"
    data = run.read.gather(trace) if batch else run.read.series(trace, otherwise=OR_BATCH)
    values, signal = data.values, "output" if taps is None else "solution"
    problem = f"{kind} deconvolution of {len(values):,} {'traces' if batch else 'samples'}"
    heading = Heading(
        "deconv",
        problem,
        meaning,
        first,
        signal=values[:] if run.plots or not batch else None,
        dates=data.times,
        rate=data.rate,
        segy=data.segy,
    )
    if batch:
        run.emit_batch(
            lambda rows: deconv_batch(values[rows], taps, **settings), values.shape, heading, signal
        )
    else:
        run.emit(deconv(values, taps, **settings), heading, signal=signal)
