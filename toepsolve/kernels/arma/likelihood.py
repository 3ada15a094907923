"""The exact likelihood of ARMA models, and their errors of prediction, in O(size width^2).

A job is a point, as in model.py, and the series that owns it. The compiled kernels hold a job
in each lane, so many starts on one series and one start on many series cost alike. Both begin with:

orders: p, q, P, Q, the season, and how many of the first columns are diffuse.
differences: the polynomial by which the series were differenced; just 1 if none has holes.
rows: (series, columns, size). The last column is the differenced series, and the others explain it.
    The weights of diffuse columns are integrated out, and those of the rest are at their best.
seen: (series, size), false at the holes. Holes at the end change nothing, so they can pad a series.
stiff_from: cancellation costs about as many digits as the largest variance of a prediction has, in
    units of that of the noise. Above this, the job is done again in 32 digits.
work: of work_length.
"""

import math
from collections.abc import Callable

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels import kernel
from toepsolve.kernels.arma.filter import Filter
from toepsolve.kernels.arma.model import Model, Widen
from toepsolve.kernels.extended.decimals import PAIR_DIGITS, precision, widened

_MOST_LANES = 8


def work_length(coordinates: int, width: int, columns: int, size: int) -> int:
    """width is one more than the highest degree, of the MA part or the integrated AR part."""
    per_step = width + 2 * columns + 1
    per_model = (width + 10) ** 2 + 2 * (coordinates + 3) ** 2 + (columns + 2) ** 2
    return _MOST_LANES * ((size + width) * per_step + per_model)


def _for_each_job(
    given: tuple[Array, Array, Array, Array, float],
    owners: Array,
    points: Array,
    jobs: Array,
    task: Callable[[Array, Model, Filter, Array], None],
) -> None:
    """Run task(jobs, model, filter, largest variances) in doubles, and on the stiff ones again."""
    orders, differences, rows, seen, stiff_from = given

    def run(chosen: Array, widen: Widen) -> Array:
        model = Model(orders, differences, points[chosen], widen)
        observed = seen[owners[chosen]].T
        filtered = Filter(model, widen(rows[owners[chosen]].T), widen(observed * 1.0), widen)
        variances = np.where(observed, filtered.variances.astype(float), 1)
        largest = np.maximum(variances.max(axis=0), model.stationary[0].astype(float))
        # No variance is below 1, unless rounding has ruined it.
        largest[~(variances.min(axis=0) > 0.5)] = math.inf
        task(chosen, model, filtered, largest)
        return largest

    if not len(jobs):
        return
    stiff = jobs[~(run(jobs, np.asarray) <= stiff_from)]
    if len(stiff) and stiff_from < math.inf:
        with precision(PAIR_DIGITS):
            run(stiff, widened)


def _orthogonalised(filtered: Filter) -> tuple[Array, Array]:
    """Rows that mix the columns into what those before leave of each; and the energies of that."""
    errors = filtered.errors
    products = (errors[:, None] * (errors * filtered.weights[:, None])[:, :, None]).sum(axis=0)
    unmixing, energies = 0 * products, 0 * products[0]
    for c, shares in enumerate(unmixing):
        overlaps = (unmixing[:c] * products[c]).sum(axis=1)
        shares -= ((overlaps / energies[:c])[:, None] * unmixing[:c]).sum(axis=0)
        shares[c] += 1
        energies[c] = products[c, c] - (overlaps**2 / energies[:c]).sum(axis=0)
    return unmixing, energies


@kernel
def arma_likelihood(
    orders: Array,
    differences: Array,
    rows: Array,
    seen: Array,
    stiff_from: float,
    work: Array,
    farthest: float,
    owners: Array,
    live: Array,
    points: Array,
    heights: Array,
    gradients: Array,
    weights: Array,
) -> None:
    """For each live job, fill the log-likelihood, its gradient and the weights of the columns.

    The variance of the noise is at its best. The height is minus infinity where it cannot be
    found, or an AR coordinate is beyond `farthest`.
    """
    diffuse = int(orders[5])

    def evaluate(chosen: Array, model: Model, filtered: Filter, largest: Array) -> None:
        observed = seen[owners[chosen]].T
        counts = observed.sum(axis=0) - diffuse
        unmixing, energies = _orthogonalised(filtered)
        counted = [*range(diffuse), -1]
        scales = 1 / energies[counted]
        scales[-1] *= counts
        filtered.pull_back(unmixing[counted], scales)
        descent, energies = model.gradient().astype(float), energies.astype(float)

        costs = counts * (np.log(2 * math.pi * energies[-1] / counts) + 1)
        costs += np.log(np.where(observed, filtered.variances.astype(float), 1)).sum(axis=0)
        costs += np.log(energies[:diffuse]).sum(axis=0)
        are_sound = np.isfinite(costs) & np.isfinite(largest) & np.isfinite(descent).all(axis=0)
        heights[chosen] = np.where(are_sound, -costs / 2, -math.inf)
        gradients[chosen] = np.where(are_sound, -descent, 0).T
        weights[chosen] = np.where(are_sound, -unmixing[-1, :-1].astype(float), 0).T

    heights[live] = -math.inf
    bounds = np.repeat([farthest, math.inf, farthest, math.inf], orders[:4])
    jobs = np.flatnonzero(live & (np.abs(points) <= bounds).all(axis=1))
    _for_each_job((orders, differences, rows, seen, stiff_from), owners, points, jobs, evaluate)


@kernel
def arma_errors(
    orders: Array,
    differences: Array,
    rows: Array,
    seen: Array,
    stiff_from: float,
    work: Array,
    owners: Array,
    points: Array,
    errors: Array,
    variances: Array,
    shifts: Array,
) -> None:
    """For each job, fill the errors of predicting each column from its observed past.

    At a hole, the error is the fill less the prediction. variances is (jobs, size), in units of
    that of the noise. Unless it is empty, shifts takes how far the mean of each hole, given all
    that was observed, is from its fill.
    """

    def record(chosen: Array, model: Model, filtered: Filter, largest: Array) -> None:
        errors[chosen], variances[chosen] = filtered.errors.T, filtered.variances.T
        if shifts.size:
            shifts[chosen] = filtered.shifts().T

    jobs = np.arange(len(owners))
    _for_each_job((orders, differences, rows, seen, stiff_from), owners, points, jobs, record)
