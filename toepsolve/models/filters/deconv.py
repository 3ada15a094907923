"""Deconvolution: least squares with a known wavelet, or predictive."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.arrays import Array
from toepsolve.checking.batch_results import Members, as_members
from toepsolve.checking.checked import rescaled
from toepsolve.checking.inputs import as_doubles, as_vector
from toepsolve.errors import InputError, SingularMatrixError
from toepsolve.limits import require_memory
from toepsolve.models.filters.known_wavelet import KnownWavelet
from toepsolve.models.filters.predictive import Prediction, PredictiveGather, predict
from toepsolve.models.filters.stored_prediction import StoredPrediction
from toepsolve.models.stored_fit import FitLike, refuse_fitting_options
from toepsolve.results import PASSED_THROUGH, FilterBatchResult, FilterResult, Result, field

# The input, the solution, the output, the residuals, and two more while they are checked.
_GATHER_COPIES = 6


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
    model: FitLike | None = None,
) -> FilterResult:
    """Undo a convolution, with the wavelet known or with a prediction filter of this length.

    With wavelet, solution is the x of least |wavelet * x - trace|^2 + ridge |x|^2, output is
    wavelet * x, and the cost is O(N). mode says what the trace holds: the "full" convolution, or
    as many values as x has, which are the first ("causal") or the middle ones ("same").

    With length, solution predicts the trace from lag gap on (default 1: spiking), and output is
    the trace after the error filter. prewhiten is 0 by default for the first use and 0.001 for
    the second.

    residuals is what the fit leaves of the trace: trace - output with a wavelet, and output itself
    with length. Without ridge or prewhiten, a wavelet whose removal amplifies the noise a
    hundredfold gets a warning.

    With model, an earlier result of deconv with length, its error filter is applied as it is.
    """
    signal = as_vector(trace, "The trace")
    if model is not None:
        _refuse_with_model(wavelet, length, gap, method, prewhiten, mode, ridge)
        return StoredPrediction(model).on_trace(signal)
    if wavelet is None:
        _refuse_without_wavelet(mode, ridge)
        return predict(signal, Prediction.checked(len(signal), length, gap, method, prewhiten))
    known = KnownWavelet(
        _wavelet(wavelet, length, gap), len(signal), mode, method, prewhiten, ridge
    )
    found = known.remove_from(signal[None])
    solution = found.solution
    if found.exponents.any():
        solution = rescaled(solution, found.exponents)
    residuals = found.residuals[0]
    own = {
        "solution": solution[0],
        "output": found.output[0],
        "misfit": found.misfit.item(),
        "residuals": lambda: residuals,
    }
    return FilterResult(found.system | own)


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
    model: FitLike | None = None,
) -> FilterBatchResult:
    """deconv for a gather, one trace a row. A dead trace passes through, with status 1.

    With length there are no residuals: they would be a second copy of output, the whole gather.
    model is the fit of one trace, whose filter then serves them all.
    """
    gather = as_members(traces, "The gather")
    samples = gather.shape[1]
    require_memory(_GATHER_COPIES * gather.size * max(8, gather.itemsize), "This gather")
    if model is not None:
        _refuse_with_model(wavelet, length, gap, method, prewhiten, mode, ridge)
        return StoredPrediction(model).on_gather(gather)
    if wavelet is not None:
        taps = _wavelet(wavelet, length, gap)
        return _with_wavelet(gather, KnownWavelet(taps, samples, mode, method, prewhiten, ridge))
    _refuse_without_wavelet(mode, ridge)
    batch = PredictiveGather(gather, Prediction.checked(samples, length, gap, method, prewhiten))
    batch.solve()
    return FilterBatchResult(batch.members.finish())


def _with_wavelet(gather: Array, known: KnownWavelet) -> FilterBatchResult:
    """One matrix serves every trace, so they are its right-hand sides and need no lanes."""
    count = len(gather)
    traces = as_doubles(gather)
    members = Members({}, count)
    members.require_finite(traces, range(count), "The gather")
    members.status[~traces.any(axis=1)] = PASSED_THROUGH
    # For an empty gather, a dead trace gives the fields their shapes and types.
    found = known.remove_from(traces if count else np.zeros((1, traces.shape[1]), traces.dtype))
    members.arrays |= {
        "solution": found.solution[:count],
        "output": found.output[:count],
        "misfit": found.misfit[:count],
        "residuals": found.residuals[:count],
    }
    for index in np.flatnonzero(found.exponents[:count]).tolist():
        try:
            found.solution[index] = rescaled(found.solution[index][None], found.exponents[index])
        except SingularMatrixError as error:
            members.fail(index, str(error))

    shared = Result(found.system)
    values = {name: partial(_for_each, shared, name, count) for name in found.system}
    own = members.finish()
    own_warnings = own["warnings"]
    residuals = own["residuals"]
    own["warnings"] = lambda: [*shared.warnings, *own_warnings]
    own["residuals"] = lambda: residuals
    return FilterBatchResult(values | own)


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


def _refuse_with_model(
    wavelet: ArrayLike | None,
    length: int | None,
    gap: int | None,
    method: str,
    prewhiten: float | None,
    mode: str,
    ridge: float,
) -> None:
    refuse_fitting_options(
        wavelet=wavelet is not None,
        length=length is not None,
        gap=gap is not None,
        method=method != "auto",
        prewhiten=prewhiten is not None,
        mode=mode != "full",
        ridge=ridge != 0,
    )
