"""Predictive deconvolution, of one trace or of a gather."""

from typing import NamedTuple

import numpy as np

from toepsolve.arrays import Array
from toepsolve.checking.batch_driver import Batch
from toepsolve.checking.batch_results import Members, system_arrays
from toepsolve.checking.inputs import as_amount, as_count, as_doubles
from toepsolve.errors import InputError, SingularMatrixError
from toepsolve.kernels.models.signals import subtract_predictions
from toepsolve.models.filter_design import predictor_from_data, predictor_from_lags
from toepsolve.models.plain_fits import lags_suit, predictor_fits
from toepsolve.models.signals import at_safe_scale, lag_sums, system_values
from toepsolve.numerics.convolution import convolve
from toepsolve.numerics.scaling import scaled
from toepsolve.results import PASSED_THROUGH, FilterResult

# A tenth of a percent is the custom in seismic processing.
PREDICTIVE_PREWHITENING = 0.001
_RUN_ENTRIES = 1 << 18


class Prediction(NamedTuple):
    """The options of deconv for a filter of this length, whose first tap is at lag gap."""

    length: int
    gap: int
    method: str
    prewhiten: float

    @classmethod
    def checked(
        cls, samples: int, length: int | None, gap: int | None, method: str, prewhiten: float | None
    ) -> "Prediction":
        if length is None:
            raise InputError(
                "Give the `wavelet` to remove, or the `length` of a prediction filter."
            )
        length = as_count(length, "`length`", 1)
        gap = 1 if gap is None else as_count(gap, "`gap`", 1)
        if gap + length > samples:
            raise InputError(
                f"The filter reaches back {gap + length - 1:,} samples, but the trace has only "
                f"{samples:,}. Use a smaller `length` or `gap`."
            )
        if prewhiten is None:
            prewhiten = PREDICTIVE_PREWHITENING
        return cls(length, gap, method, as_amount(prewhiten, "`prewhiten`"))


def predict(trace: Array, prediction: Prediction) -> FilterResult:
    if not trace.any():
        raise SingularMatrixError("The trace is dead: every sample is zero. Check the column.")
    length, gap, method, prewhiten = prediction
    signal, exponent = at_safe_scale(trace)
    result = predictor_from_lags(lag_sums(signal, gap + length), gap, method, prewhiten)
    if result is None:
        result = predictor_from_data(signal, length, gap, prewhiten)
    error_filter = np.concatenate(([1], np.zeros(gap - 1), 0 - result.solution))
    output = scaled(convolve(error_filter, signal, 0, len(signal)), exponent)
    own = {
        "solution": result.solution,
        "error_filter": error_filter,
        "output": output.copy(),
        "residuals": lambda: output,
    }
    return FilterResult(system_values(result, length, 2 * exponent) | own)


class PredictiveGather(Batch):
    """gather has one trace a row, in any numeric type."""

    stage = "Deconvolving"

    def __init__(self, gather: Array, prediction: Prediction) -> None:
        count, samples = gather.shape
        length, gap, method, _ = prediction
        dtype = complex if gather.dtype.kind == "c" else float
        # A gap of 1 gives Yule-Walker's equations, whose sequences go one order past the matrix.
        orders = length if gap == 1 else length - 1
        arrays = system_arrays(count, length, orders, dtype) | {
            "error_filter": np.zeros((count, gap + length), dtype),
            "output": np.empty(gather.shape, dtype),
        }
        super().__init__(Members(arrays, count))
        self._gather = gather
        self._prediction = prediction
        self.run_length = _RUN_ENTRIES // samples
        self.suits_lanes = method == "auto" and lags_suit(samples, length)

    def solve_in_lanes(self, rows: slice) -> Array:
        length, gap, _, prewhiten = self._prediction
        traces = as_doubles(self._gather[rows])
        fits = predictor_fits(traces, length, gap, prewhiten, divisor=1)
        self.members.store(rows, fits.system_values())
        arrays = self.members.arrays
        arrays["error_filter"][rows, 0] = 1
        arrays["error_filter"][rows, gap:] = 0 - fits.solution
        subtract_predictions(fits.solution, gap, traces, arrays["output"][rows])
        return fits.plain

    def screen(self, indices: Array) -> Array:
        traces = as_doubles(self._gather[indices])
        self.members.require_finite(traces, indices, "The gather")
        alive = traces.any(axis=1)
        self._pass_through(indices[~alive])
        return indices[alive]

    def solve_alone(self, index: int) -> FilterResult:
        return predict(as_doubles(self._gather[index]), self._prediction)

    def _pass_through(self, dead: Array) -> None:
        """With a filter that changes nothing."""
        arrays = self.members.arrays
        self.members.status[dead] = PASSED_THROUGH
        self.members.blank(dead)
        for name in ("solution", "error_filter", "output"):
            arrays[name][dead] = 0
        arrays["error_filter"][dead, 0] = 1
