"""Deconvolution: least squares with a known wavelet, or predictive."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from toepsolve import progress
from toepsolve.arrays import Array, quietly
from toepsolve.checking.batch_results import Members, as_members, even_runs, system_arrays
from toepsolve.checking.checked import rescaled
from toepsolve.checking.inputs import as_amount, as_count, as_doubles, as_vector, require_finite
from toepsolve.errors import InputError, SingularMatrixError
from toepsolve.kernels.norms import row_peaks
from toepsolve.kernels.signals import subtract_predictions
from toepsolve.limits import require_memory
from toepsolve.models.filter_design import (
    convolution_system,
    predictor_from_data,
    predictor_from_lags,
)
from toepsolve.models.plain_fits import lags_suit, predictor_fits
from toepsolve.models.signals import (
    at_safe_scale,
    lag_sums,
    misfit,
    system_values,
)
from toepsolve.numerics.convolution import convolve
from toepsolve.numerics.scaling import safe_exponents, scaled
from toepsolve.result import PASSED_THROUGH, BatchResult, Result, field
from toepsolve.threads import parallel_map

PREDICTIVE_PREWHITENING = 0.001
# The band of a longer wavelet costs more, in time and in memory, than the superfast method.
BANDED_WAVELET_UP_TO = 256
_RUN_ENTRIES = 1 << 18


def deconv(
    trace: ArrayLike,
    wavelet: ArrayLike | None = None,
    *,
    length: int | None = None,
    gap: int | None = None,
    method: str = "auto",
    prewhiten: float | None = None,
) -> Result:
    """Undo a convolution, with the wavelet known or with a prediction filter of this length.

    With wavelet, solution is the least-squares x with wavelet * x = trace (full convolution),
    output is wavelet * x, and the cost is O(N). With length, solution predicts the trace from lag
    gap on (default 1: spiking), and output is the trace after the error filter. prewhiten is 0 by
    default for the first and 0.001 for the second.
    """
    signal = as_vector(trace, "The trace")
    if wavelet is None:
        return _predictive(
            signal, *_taps(len(signal), length, gap), method, _prewhitening(prewhiten)
        )
    taps = _wavelet(wavelet, length, gap)
    system, own, exponents = _least_squares(signal[None], taps, method, prewhiten)
    if exponents.any():
        own["solution"] = rescaled(own["solution"], exponents)
    return Result(
        system | {name: value[0] if value.ndim > 1 else value.item() for name, value in own.items()}
    )


def deconv_batch(
    traces: ArrayLike,
    wavelet: ArrayLike | None = None,
    *,
    length: int | None = None,
    gap: int | None = None,
    method: str = "auto",
    prewhiten: float | None = None,
) -> BatchResult:
    """deconv for a gather, one trace a row. A dead trace passes through, with status 1."""
    gather = as_members(traces, "The gather")
    if not len(gather):
        raise InputError("The gather has no traces. Give one a row.")
    require_memory(6 * gather.size * max(8, gather.itemsize), "This gather")
    members = Members({}, len(gather))
    if wavelet is None:
        _predictive_gather(gather, *_taps(gather.shape[1], length, gap), method, prewhiten, members)
        return BatchResult(members.values())
    gather = as_doubles(gather)
    require_finite(gather, "The gather", members.first_row)
    members.status[~np.asarray(gather.any(axis=1))] = PASSED_THROUGH
    return _with_wavelet(gather, _wavelet(wavelet, length, gap), method, prewhiten, members)


def _predictive_gather(
    gather: Array, length: int, gap: int, method: str, prewhiten: float | None, members: Members
) -> None:
    """First all the traces that kernels can answer for, and then the rest one by one."""
    (count, samples), dtype = gather.shape, complex if gather.dtype.kind == "c" else float
    arrays, done, share = members.arrays, np.zeros(count, bool), _prewhitening(prewhiten)
    arrays |= system_arrays(count, length, length - (gap > 1), dtype)
    filters = arrays["error_filter"] = np.zeros((count, gap + length), dtype)
    outputs = arrays["output"] = np.empty(gather.shape, dtype)

    @quietly
    def run(rows: slice) -> None:
        traces = as_doubles(gather[rows])
        fits = predictor_fits(traces, length, gap, share, 1)
        for name, value in fits.system_values().items():
            arrays[name][rows] = value
        filters[rows, 0], filters[rows, gap:], done[rows] = 1, 0 - fits.solution, fits.plain
        subtract_predictions(fits.solution, gap, traces, outputs[rows])

    if method == "auto" and lags_suit(samples, length):
        parallel_map(run, even_runs(count, _RUN_ENTRIES // samples), "Deconvolving")
    left = np.flatnonzero(~done).tolist()
    for place, index in enumerate(left):
        progress.report("Deconvolving one by one", place / len(left))
        trace = as_doubles(gather[index : index + 1])
        require_finite(trace, "The gather", members.first_row + index)
        if trace.any():
            members.solve(index, partial(_predictive, trace[0], length, gap, method, share))
        else:
            members.status[index] = PASSED_THROUGH
    members.blank(dead := members.status == PASSED_THROUGH)
    arrays["solution"][dead] = outputs[dead] = 0
    filters[dead] = np.eye(1, gap + length)


def _prewhitening(prewhiten: float | None) -> float:
    return PREDICTIVE_PREWHITENING if prewhiten is None else as_amount(prewhiten, "`prewhiten`")


def _with_wavelet(
    gather: Array, wavelet: Array, method: str, prewhiten: float | None, members: Members
) -> BatchResult:
    system, own, exponents = _least_squares(gather, wavelet, method, prewhiten)
    members.arrays |= own
    for index in np.flatnonzero(exponents).tolist():
        try:
            own["solution"][index] = rescaled(own["solution"][index][None], exponents[index])
        except SingularMatrixError as error:
            members.fail(index, str(error))
    shared, values = Result(system), members.values()
    notes = values.pop("warnings")
    matrix_values = {name: partial(_for_each, shared, name, len(gather)) for name in system}
    return BatchResult(matrix_values | values | {"warnings": lambda: [*shared.warnings, *notes]})


def _for_each(result: Result, name: str, count: int) -> Array:
    value = field(result, name)
    return np.broadcast_to(np.nan if value is None else value, (count, *np.shape(value)))


def _wavelet(wavelet: ArrayLike, length: int | None, gap: int | None) -> Array:
    if length is not None or gap is not None:
        raise InputError(
            "`length` and `gap` are for when the `wavelet` is unknown. Drop them or it."
        )
    return as_vector(wavelet, "`wavelet`")


def _taps(samples: int, length: int | None, gap: int | None) -> tuple[int, int]:
    if length is None:
        raise InputError("Give the `wavelet` to remove, or the `length` of a prediction filter.")
    length, gap = as_count(length, "`length`", 1), as_count(1 if gap is None else gap, "`gap`", 1)
    if gap + length > samples:
        raise InputError(
            f"The filter reaches back {gap + length - 1:,} samples, but the trace has only "
            f"{samples:,}. Use a smaller `length` or `gap`."
        )
    return length, gap


def _predictive(trace: Array, length: int, gap: int, method: str, prewhiten: float) -> Result:
    if not trace.any():
        raise SingularMatrixError("The trace is dead: every sample is zero. Check the column.")
    signal, exponent = at_safe_scale(trace)
    lags = lag_sums(signal, gap + length)
    result = predictor_from_lags(lags, gap, method, prewhiten) or predictor_from_data(
        signal, length, gap, prewhiten
    )
    error_filter = np.concatenate(([1], np.zeros(gap - 1), 0 - result.solution))
    output = scaled(convolve(error_filter, signal, 0, len(signal)), exponent)
    own = {"solution": result.solution, "error_filter": error_filter, "output": output}
    return Result(system_values(result, length, 2 * exponent) | own)


def _least_squares(
    traces: Array, wavelet: Array, method: str, prewhiten: float | None
) -> tuple[dict[str, Any], dict[str, Array], Array]:
    """The fields of the one matrix, and those that have a row for each trace.

    Each solution is still to be multiplied by the power of two that comes last.
    """
    size = traces.shape[1] - len(wavelet) + 1
    if size < 1:
        raise InputError(
            f"The wavelet has {len(wavelet):,} samples and the trace only {traces.shape[1]:,}. "
            "The trace is the full convolution, so it is at least as long: check their order."
        )
    if not wavelet.any():
        raise SingularMatrixError("Every sample of the wavelet is zero. Check the column.")
    taps, exponent = at_safe_scale(wavelet)
    peaks = np.empty(len(traces))
    row_peaks(traces, peaks)
    shifts = safe_exponents(peaks)[:, None]
    rescaling = shifts.any()
    signals = scaled(traces, -shifts) if rescaling else traces
    many = len(traces) > 1
    system = convolution_system(taps, size, method, prewhiten or 0.0, BANDED_WAVELET_UP_TO, many)
    result = system.fit(signals)
    outputs = system.matrix.product(result.solution)[:, : traces.shape[1]]
    own = {
        "solution": result.solution,
        "output": scaled(outputs, shifts) if rescaling else outputs,
        "misfit": np.array(list(map(misfit, outputs, signals))),
    }
    return system_values(result, size, 2 * exponent), own, shifts - exponent
