"""A vector AR model that was fitted earlier, on new data."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from toepsolve.arrays import EPSILON, Array, quietly
from toepsolve.errors import warn
from toepsolve.models.ar.appraisal import UNSTABLE
from toepsolve.models.ar.settings import Settings
from toepsolve.models.ar.vector.ar import is_stable, output_fields
from toepsolve.models.ar.vector.channels import Channels
from toepsolve.models.ar.vector.outputs import StateModel
from toepsolve.models.stored_fit import STORED, StoredFit
from toepsolve.numerics.matrix_polynomials import adjoints, side_by_side
from toepsolve.numerics.scaling import scaled
from toepsolve.results import VectorARResult
from toepsolve.solvers.block.fields import error_filter

# A matrix of correlations may be off by this much, if it was copied with few digits.
_ROUNDED = 1e-6


def _blocks(fit: StoredFit, name: str, channels: int) -> Array:
    values = fit.array(name)
    is_one_entry_each = channels == 1 and values.size == max(values.shape, default=1)
    is_blocks = values.ndim <= 3 and values.shape[-2:] == (channels, channels)
    if values.size and not (is_blocks or is_one_entry_each):
        raise fit.refusal(f"has {name} of shape {values.shape}, for {channels:,} channels")
    return values.reshape(-1, channels, channels)


def _root(fit: StoredFit, variance: Array, deviations: Array) -> Array:
    """A regular G whose G G^H is the variance, with each channel at a deviation of 1."""
    sizes = np.where(deviations > 0, deviations, 1)
    correlations = variance / sizes / sizes[:, None]
    if np.abs(correlations - adjoints(correlations)).max() <= _ROUNDED:
        powers, axes = np.linalg.eigh(correlations)
        if powers[0] >= -_ROUNDED:
            return axes * np.sqrt(powers.clip(EPSILON**2))
    raise fit.refusal("has a variance that is no covariance matrix")


@quietly
def apply_to_channels(
    series: ArrayLike,
    fit: StoredFit,
    settings: Settings,
    names: Iterable[object] | None,
    trials: ArrayLike | None,
) -> VectorARResult:
    channels = Channels(series, keep_mean=True, names=names, trials=trials)
    mean = fit.vector("mean")
    fit.require_columns(len(mean), channels.count, channels.names, "channels")
    solution = _blocks(fit, "solution", channels.count)
    variances = _blocks(fit, "variance", channels.count)
    if len(variances) != 1:
        raise fit.refusal(f"has {len(variances):,} matrices as its variance")
    if fit.has("order") and fit.whole_numbers("order", 1) != [len(solution)]:
        raise fit.refusal(f"has {len(solution):,} blocks in solution, which is not its order")
    dtype = np.result_type(channels.rows, mean, solution, variances)
    deviations = np.sqrt(np.abs(variances[0].diagonal()))
    channels.recentre(mean.astype(dtype), deviations)
    exponents = channels.exponents
    units = np.maximum(scaled(deviations, -exponents), np.finfo(float).tiny ** 0.5)
    root = units[:, None] * _root(fit, variances[0], deviations)
    taps = error_filter(scaled(solution.astype(dtype), exponents - exponents[:, None]))
    if not np.isfinite(taps).all():
        raise fit.refusal("has coefficients that overflow on these data", "Check their units.")
    model = StateModel(taps, root)
    stable = is_stable(model)
    cautions = [] if stable else [UNSTABLE]
    for caution in cautions:
        warn(caution)
    values = {
        "solution": solution,
        "error_filter": error_filter(solution),
        "method": STORED,
        "warnings": cautions,
        "order": len(solution),
        "mean": mean,
        "variance": variances[0],
        "stable": stable,
    }
    if known := fit.names():
        values["names"] = known
    white_filter = np.linalg.solve(root, side_by_side(taps))
    return VectorARResult(values | output_fields(model, white_filter, channels, settings, cautions))
