"""Deconvolution: least squares with a known wavelet, or predictive."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from toepsolve import progress
from toepsolve.arrays import Array, quietly
from toepsolve.checking.batch_results import Members, as_members, even_runs, system_arrays
from toepsolve.checking.checked import rescaled
from toepsolve.checking.inputs import as_amount, as_count, as_doubles, as_vector, require_finite
from toepsolve.errors import InputError, SingularMatrixError
from toepsolve.kernels.signals import subtract_predictions
from toepsolve.limits import require_memory
from toepsolve.models.filter_design import predictor_from_data, predictor_from_lags
from toepsolve.models.known_wavelet import Deconvolved, remove_wavelet
from toepsolve.models.plain_fits import lags_suit, predictor_fits
from toepsolve.models.signals import at_safe_scale, lag_sums, system_values
from toepsolve.numerics.convolution import convolve
from toepsolve.numerics.scaling import scaled
from toepsolve.result import PASSED_THROUGH, BatchResult, Result, field
from toepsolve.threads import parallel_map

PREDICTIVE_PREWHITENING = 0.001
_RUN_ENTRIES = 1 << 18


def deconv(
    trace: ArrayLike,
    wavelet: ArrayLike | None = None,
    *,
    length: int | None = None,
    gap: int | None = None,
    method: str = "auto",
    prewhiten: float | None = None,
    mode: str = "full",
    ridge: float = 0.0,
) -> Result:
    """Undo a convolution, with the wavelet known or with a prediction filter of this length.

    With wavelet, solution is the x of least |wavelet * x - trace|^2 + ridge |x|^2, output is
    wavelet * x, and the cost is O(N). mode says what the trace holds: the "full" convolution, or
    as many values as x has, which are the first ("causal") or the middle ones ("same").

    With length, solution predicts the trace from lag gap on (default 1: spiking), and output is
    the trace after the error filter. prewhiten is 0 by default for the first use and 0.001 for
    the second.
    """
    signal = as_vector(trace, "The trace")
    if wavelet is None:
        _refuse_without_wavelet(mode, ridge)
        return _predictive(
            signal, *_taps(len(signal), length, gap), method, _prewhitening(prewhiten)
        )
    taps = _wavelet(wavelet, length, gap)
    system, own, exponents = remove_wavelet(signal[None], taps, method, prewhiten, mode, ridge)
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
    mode: str = "full",
    ridge: float = 0.0,
) -> BatchResult:
    """deconv for a gather, one trace a row. A dead trace passes through, with status 1."""
    gather = as_members(traces, "The gather")
    if not len(gather):
        raise InputError("The gather has no traces. Give one a row.")
    require_memory(6 * gather.size * max(8, gather.itemsize), "This gather")
    members = Members({}, len(gather))
    if wavelet is None:
        _refuse_without_wavelet(mode, ridge)
        _predictive_gather(gather, *_taps(gather.shape[1], length, gap), method, prewhiten, members)
        return BatchResult(members.values())
    gather = as_doubles(gather)
    require_finite(gather, "The gather", members.first_row)
    members.status[~np.asarray(gather.any(axis=1))] = PASSED_THROUGH
    taps = _wavelet(wavelet, length, gap)
    return _with_wavelet(remove_wavelet(gather, taps, method, prewhiten, mode, ridge), members)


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


def _with_wavelet(removed: Deconvolved, members: Members) -> BatchResult:
    system, own, exponents = removed
    members.arrays |= own
    for index in np.flatnonzero(exponents).tolist():
        try:
            own["solution"][index] = rescaled(own["solution"][index][None], exponents[index])
        except SingularMatrixError as error:
            members.fail(index, str(error))
    shared, values = Result(system), members.values()
    notes = values.pop("warnings")
    matrix_values = {name: partial(_for_each, shared, name, len(exponents)) for name in system}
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


def _refuse_without_wavelet(mode: str, ridge: float) -> None:
    if mode != "full" or ridge != 0:
        raise InputError(
            "`mode` and `ridge` are for a known `wavelet`. Give that, or damp the prediction "
            "filter with `prewhiten`."
        )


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
