"""A first estimate of an ARMA model, by two regressions (Hannan and Rissanen)."""

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels import kernel


def work_length(size: int, terms: int, long_order: int) -> int:
    return 2 * size + long_order + terms * (terms + 1)


def _burg(series: Array, step: int, order: int) -> tuple[Array, Array]:
    """The coefficients and the errors. An early value has the error of a lower order."""
    forward, backward, predictor = series.copy(), series.copy(), np.empty(0)
    for n in range(1, order + 1):
        later = forward[n * step :]
        earlier = backward[: len(later)]
        energy = later @ later + earlier @ earlier
        k = 2 * (later @ earlier) / energy if energy > 0 else 0.0
        later[:], earlier[:] = later - k * earlier, earlier - k * later
        predictor = np.append(predictor - k * predictor[::-1], k)
    return predictor, forward


def _solved(equations: Array) -> Array:
    """Gauss and Jordan, with the right-hand side last. A term without a pivot gets zero."""
    for pivot, own in enumerate(equations):
        own *= 1 / own[pivot] if own[pivot] > 0 else 0
        others = np.arange(len(equations)) != pivot
        equations[others] -= np.outer(equations[others, pivot], own)
    return equations[:, -1]


@kernel
def hannan_rissanen(
    rows: Array,
    step: int,
    ar_order: int,
    long_order: int,
    ridge: float,
    estimates: Array,
    work: Array,
) -> None:
    """For each row, fill the AR and then the MA coefficients of a model in z^step.

    The series is regressed on its past and on the past errors of Burg's fit of long_order, with
    the diagonal raised by the share `ridge`. Without MA terms, Burg's fit is the estimate.
    """
    ma_order, size = estimates.shape[1] - ar_order, rows.shape[1]
    for series, estimate in zip(rows, estimates, strict=True):
        if not ma_order:
            estimate[:] = _burg(series, step, ar_order)[0]
            continue
        errors = _burg(series, step, long_order)[1]
        times = np.arange(step * max(ar_order, ma_order), size)
        terms = np.array(
            [series[times - lag * step] for lag in range(1, ar_order + 1)]
            + [errors[times - lag * step] for lag in range(1, ma_order + 1)]
        )
        equations = terms @ np.vstack((terms, series[times])).T
        equations[np.diag_indices(len(terms))] *= 1 + ridge
        estimate[:] = _solved(equations)
