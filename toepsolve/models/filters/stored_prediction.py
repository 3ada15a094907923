"""A prediction filter that was fitted earlier, on a new trace or on every trace of a gather."""

import numpy as np

from toepsolve.arrays import Array, quietly
from toepsolve.checking.batch_results import Members
from toepsolve.checking.checked import in_range
from toepsolve.checking.inputs import as_doubles
from toepsolve.limits import require_memory
from toepsolve.models.ar.forms import FilterForm
from toepsolve.models.stored_fit import STORED, FitLike, as_stored_fit
from toepsolve.results import PASSED_THROUGH, FilterBatchResult, FilterResult


class StoredPrediction:
    """solution is what follows the gap in the error filter, negated."""

    def __init__(self, model: FitLike) -> None:
        fit = as_stored_fit(model, "deconv")
        self.error_filter = taps = fit.vector("error_filter")
        if len(taps) < 2 or taps[0] != 1:
            raise fit.refusal("has an error_filter that is not a 1 and then its taps")
        length = len(fit.vector("solution")) if fit.has("solution") else 0
        # The first tap may happen to be zero, so the gap is told from the length where possible.
        gap = max(1, len(taps) - length)
        if not length or taps[1:gap].any():
            gap = 1 + int((taps[1:] != 0).argmax())
        self.gap = gap
        self.solution = 0 - taps[gap:]

    @quietly
    def _filtered(self, traces: Array) -> Array:
        """One trace, or one a row."""
        dtype = np.result_type(traces, self.error_filter)
        taps = self.error_filter[: max(2, traces.shape[-1])].astype(dtype)
        filters = np.broadcast_to(taps, (*traces.shape[:-1], len(taps))).copy()
        return in_range(FilterForm(filters).residuals(traces.astype(dtype, copy=False)), "output")

    def on_trace(self, trace: Array) -> FilterResult:
        output = self._filtered(trace)
        return FilterResult(
            {
                "solution": self.solution,
                "error_filter": self.error_filter,
                "method": STORED,
                "warnings": [],
                "output": output.copy(),
                "residuals": lambda: output,
            }
        )

    def on_gather(self, gather: Array) -> FilterBatchResult:
        count = len(gather)
        require_memory(3 * count * self.error_filter.nbytes, "A filter for each trace")
        traces = as_doubles(gather)
        members = Members({}, count)
        members.require_finite(traces, range(count), "The gather")
        members.status[~traces.any(axis=1)] = PASSED_THROUGH
        members.arrays |= {
            "solution": np.tile(self.solution, (count, 1)),
            "error_filter": np.tile(self.error_filter, (count, 1)),
            "method": np.full(count, STORED),
            "output": self._filtered(traces) if count else traces.copy(),
        }
        return FilterBatchResult(members.finish())
