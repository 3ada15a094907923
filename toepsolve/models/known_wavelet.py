"""Least-squares deconvolution of traces, one a row, with a known wavelet."""

from typing import Any, NamedTuple

import numpy as np

from toepsolve.arrays import Array, quietly
from toepsolve.checking.inputs import as_amount, require_choice
from toepsolve.errors import InputError, SingularMatrixError
from toepsolve.models.filter_design import convolution_system
from toepsolve.models.signals import at_safe_scale, misfit, system_values
from toepsolve.numerics.scaling import SAFE_HIGH, safe_exponents, scaled
from toepsolve.numerics.signal_rows import peaks_of
from toepsolve.solvers.least_squares.plan import BANDED_WAVELET_UP_TO

DECONV_MODES = ("full", "causal", "same")


class Deconvolved(NamedTuple):
    """The fields of the one matrix, and those that have a row for each trace.

    Each solution is still to be multiplied by the power of two that comes last.
    """

    system: dict[str, Any]
    own: dict[str, Array]
    exponents: Array


def remove_wavelet(
    traces: Array, wavelet: Array, method: str, prewhiten: float | None, mode: str, ridge: float
) -> Deconvolved:
    require_choice(mode, "`mode`", DECONV_MODES)
    ridge, share = as_amount(ridge, "`ridge`"), as_amount(prewhiten or 0.0, "`prewhiten`")
    size = traces.shape[1] - (len(wavelet) - 1) * (mode == "full")
    if size < 1:
        raise InputError(
            f"The wavelet has {len(wavelet):,} samples and the trace only {traces.shape[1]:,}. "
            "The trace is the full convolution, so it is at least as long: check their order, or "
            "use `mode='causal'` for a trace that was cut short."
        )
    if not wavelet.any():
        raise SingularMatrixError("Every sample of the wavelet is zero. Check the column.")
    taps, exponent = at_safe_scale(wavelet)
    if mode == "full":
        added = _share_of_energy(ridge, taps, exponent) if ridge else 0.0
        if added < SAFE_HIGH:
            return _from_whole_traces(traces, taps, exponent, size, method, share + added)
    if method != "auto":
        raise InputError(f"With this `mode` or `ridge`, `method={method!r}` cannot serve. Drop it.")
    if share:
        ridge = _with_prewhitening(ridge, share, taps, exponent)
    return _from_any_rows(traces, wavelet, size, mode, ridge)


def _from_any_rows(
    traces: Array, wavelet: Array, size: int, mode: str, ridge: float
) -> Deconvolved:
    # Imported here, so that the default mode starts no slower for it.
    from toepsolve.solvers.least_squares.windowed import fit_window, require_room

    first = (len(wavelet) - 1) // 2 * (mode == "same")
    require_room(1, size, len(wavelet), len(traces), np.result_type(traces, wavelet).itemsize)
    rows = range(first, first + traces.shape[1])
    fit = fit_window(wavelet[None], size, rows, traces, first, ridge)
    own = {"solution": fit.solution[:, :, 0], "output": fit.output, "misfit": fit.misfit}
    return Deconvolved(fit.values, own, fit.exponents)


@quietly
def _share_of_energy(ridge: float, taps: Array, exponent: int) -> float:
    return float(np.ldexp(ridge, -2 * exponent) / np.vdot(taps, taps).real)


@quietly
def _with_prewhitening(ridge: float, share: float, taps: Array, exponent: int) -> float:
    total = ridge + float(np.ldexp(share * np.vdot(taps, taps).real, 2 * exponent))
    if not np.finfo(float).tiny <= total < np.inf:
        raise InputError(
            "`prewhiten` times the wavelet's energy is outside the range of double precision. "
            "Scale the wavelet, or use `ridge`."
        )
    return total


def _from_whole_traces(
    traces: Array, taps: Array, exponent: int, size: int, method: str, prewhiten: float
) -> Deconvolved:
    """Here the normal equations are Toeplitz, and have all the fields of such a matrix."""
    shifts = safe_exponents(peaks_of(traces))[:, None]
    rescaling = shifts.any()
    signals = scaled(traces, -shifts) if rescaling else traces
    many = len(traces) > 1
    system = convolution_system(taps, size, method, prewhiten, BANDED_WAVELET_UP_TO, many)
    result = system.fit(signals)
    outputs = system.matrix.product(result.solution)[:, : traces.shape[1]]
    own = {
        "solution": result.solution,
        "output": scaled(outputs, shifts) if rescaling else outputs,
        "misfit": np.array(list(map(misfit, outputs, signals))),
    }
    return Deconvolved(system_values(result, size, 2 * exponent), own, shifts - exponent)
