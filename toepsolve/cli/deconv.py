"""toepsolve deconv"""

from typing import Annotated, Any, NamedTuple

from toepsolve.cli.parameters import (
    HOLE_OPTIONS,
    MODEL,
    PREWHITEN,
    RIDGE,
    Argument,
    Option,
    method_option,
)
from toepsolve.cli.run import Run
from toepsolve.formats.reading.reader import OR_BATCH
from toepsolve.formats.writing import plot, report
from toepsolve.formats.writing.view import View
from toepsolve.models.filters.deconv import deconv, deconv_batch
from toepsolve.models.filters.stored_prediction import StoredPrediction
from toepsolve.results import FilterBatchResult, FilterResult, declared_fields, stored_fields
from toepsolve.solvers.toeplitz.plan import TOEPLITZ_METHODS

FIELDS = declared_fields(FilterResult, FilterBatchResult, without=("delay",))
FURTHER_INPUT = "wavelet"
ALSO = (*HOLE_OPTIONS, "by_column")
_WITH_WAVELET = "x that brings wavelet * x closest to the trace; the output is wavelet * x"
_PREDICTIVE = "f in x[t] = sum of f_j x[t-j] + e[t]; the output is e"


class _Kind(NamedTuple):
    """How the two kinds of deconvolution differ in what is shown."""

    name: str
    meaning: str  # Of the solution.
    first: int  # The index of its first entry.
    processed: str  # The field that holds the deconvolved trace.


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
    model: Annotated[str | None, MODEL] = None,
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
    taps = run.optional(wavelet)
    settings: dict[str, Any] = {
        "wavelet": taps,
        "length": length,
        "gap": gap,
        "method": method,
        "prewhiten": prewhiten,
        "mode": mode,
        "ridge": ridge,
    }
    if model is not None:
        settings["model"] = fit = run.stored_fit(model)
        gap = StoredPrediction(fit).gap
    if taps is None:
        kind = _Kind("predictive", _PREDICTIVE, gap or 1, "output")
    else:
        kind = _Kind("least-squares", _WITH_WAVELET, 0, "solution")
    if batch:
        _deconvolve_gather(run, trace, kind, settings)
    else:
        _deconvolve_trace(run, trace, kind, settings)


def _deconvolve_trace(run: Run, spec: str, kind: _Kind, settings: dict[str, Any]) -> None:
    data = run.read.series(spec, otherwise=OR_BATCH)
    trace = data.values
    sampling = run.sampling(data)
    view = View(
        f"{kind.name} deconvolution of {len(trace):,} samples",
        report=lambda contents: report.filters.one_trace(
            contents, sampling, kind.meaning, kind.first
        ),
        plot=lambda fields: plot.filters.deconv(fields, sampling, trace, fields[kind.processed]),
        signal=kind.processed,
        sampling=sampling,
    )
    run.emit(deconv(trace, **settings), view)


def _deconvolve_gather(run: Run, spec: str, kind: _Kind, settings: dict[str, Any]) -> None:
    data = run.read.gather(spec)
    traces = data.values
    sampling = run.sampling(data)

    def solve(rows: slice) -> FilterBatchResult:
        result = deconv_batch(traces[rows], **settings)
        if settings["wavelet"] is None and run.asks_for("residuals"):
            # What a prediction leaves is its output, of which the library keeps no second copy.
            return FilterBatchResult(stored_fields(result) | {"residuals": result.output})
        return result

    view = View(
        f"{kind.name} deconvolution of {len(traces):,} traces",
        report=lambda contents: report.batches.members(
            contents, FilterBatchResult, kind.meaning, kind.first
        ),
        # The slice reads traces that are still on disk.
        plot=lambda fields: plot.filters.gather(sampling, traces[:], fields[kind.processed]),
        signal=kind.processed,
        sampling=sampling,
    )
    run.emit_batch(solve, traces.shape, view)
