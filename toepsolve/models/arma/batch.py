"""ARMA models of many series."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from toepsolve import limits, progress
from toepsolve.arrays import Array, quietly
from toepsolve.checking.batch_driver import Batch
from toepsolve.checking.batch_results import METHOD_NAMES, Members, as_members
from toepsolve.errors import InputError, SingularMatrixError
from toepsolve.models.arma.fit import fields_of
from toepsolve.models.arma.lanes import LaneFits, has_noise, suits_lanes
from toepsolve.models.arma.model import Model, Trend
from toepsolve.models.arma.observed import complex_refusal, observe, require_fittable
from toepsolve.models.arma.order_search import MOST_COEFFICIENTS, MOST_ORDER, MOST_SEASONAL_ORDER
from toepsolve.models.arma.outputs import limited, spectrum_fields
from toepsolve.models.arma.request import Choosing, Outputs, Request, wanted_outputs
from toepsolve.models.forecasts import USUAL_LEVEL
from toepsolve.models.gaussian.inputs import require_hole_rule
from toepsolve.models.spectra import frequency_grid
from toepsolve.results import ARMABatchResult, Result

_FACTORS = ("ar", "ma", "seasonal_ar", "seasonal_ma")
# These end where the series does.
_IN_TIME = ("residuals", "fitted")
_NUMBERS = ("variance", "loglik", "aic", "bic", "backward_error")
_OF_A_FORECAST = ("forecast", "forecast_stderr", "forecast_lower", "forecast_upper")
# A run has about this many values. Its members of one length share the lanes.
_VALUES_A_RUN = 1 << 16
# Fewer members than this are fitted faster alone.
_FEWEST_IN_LANES = 2
# From this length, a fit spends most of its time in the kernels, where threads run side by side.
_LONG_SERIES = 10_000


def fit_arma_batch(
    series: ArrayLike,
    ar_order: int | None = None,
    ma_order: int | None = None,
    *,
    diff: int | None = None,
    seasonal: Sequence[int] | None = None,
    fractional: bool = False,
    drift: bool = False,
    log: bool = False,
    auto: bool = False,
    season: int | None = None,
    criterion: str | None = None,
    keep_mean: bool = False,
    holes: str | None = None,
    forecast: int | None = None,
    level: float = USUAL_LEVEL,
    spectrum: int | None = None,
    rate: float = 1.0,
) -> ARMABatchResult:
    """fit_arma for each row of series. Without orders, each row gets a model of its own.

    NaN or masked values before a row's first value are left out, so rows may differ in length;
    later ones need holes="exact". A row that cannot be fitted gets status 3, NaN and a warning,
    and does not affect the others. Under given orders a constant row gets no warning.
    """
    wanted = Request(
        ar_order, ma_order, diff, seasonal, fractional, drift, keep_mean, auto, season, criterion
    ).resolved()
    outputs = wanted_outputs(forecast, level, spectrum, rate)
    require_hole_rule(holes)
    table = _table(series)
    count, samples = table.shape
    limits.require_size(samples + outputs.steps, limits.MAX_TOEPLITZ, "A series")
    if isinstance(wanted, Model):
        require_fittable(wanted, samples, 0, 0)
    members = Members(_arrays(count, samples, wanted, outputs), count, _FACTORS)
    _ARMABatch(members, table, wanted, outputs, holes, bool(log)).solve()

    values = members.finish()
    values["log"] = bool(log)
    if outputs.steps:
        values["level"] = outputs.level
    if outputs.points:
        values["frequencies"] = frequency_grid(outputs.points, outputs.rate, False)
    for name in _IN_TIME:
        # As functions, they stay out of reports and files unless they are asked for.
        values[name] = partial(np.asarray, values[name])
    return members.result(ARMABatchResult, values)


def _table(series: ArrayLike) -> Array:
    # Asking numpy.ma would import it for every plain array.
    masked = hasattr(series, "compressed")
    table = as_members(np.ma.getdata(series) if masked else series, "`series`")
    if table.dtype.kind == "c":
        raise complex_refusal()
    return np.where(np.ma.getmask(series), np.nan, table) if masked else table


def _arrays(
    count: int, samples: int, wanted: Model | Choosing, outputs: Outputs
) -> dict[str, Array]:
    """Their shapes follow from the options alone, so that the parts of a batch can be joined."""
    if isinstance(wanted, Model):
        widths = {"ar": wanted.p, "ma": wanted.q}
        if wanted.season:
            widths |= {"seasonal_ar": wanted.seasonal_p, "seasonal_ma": wanted.seasonal_q}
        singles = ["fractional"] if wanted.fractional else []
        if wanted.trend is not Trend.NONE:
            singles.append(wanted.trend.value)
        terms, span = wanted.terms, wanted.span
    else:
        widths = dict.fromkeys(_FACTORS[:2], MOST_ORDER)
        widths |= dict.fromkeys(_FACTORS[2:], MOST_SEASONAL_ORDER)
        singles = ["mean", "drift"]
        terms, span = MOST_COEFFICIENTS + 1, 0
    widths |= {"solution": terms, "stderr": terms, "ljung_box": 4}
    widths |= {"residuals": samples - span, "fitted": samples}
    if outputs.steps:
        widths |= dict.fromkeys(_OF_A_FORECAST, outputs.steps)
    if outputs.points:
        widths["spectrum"] = outputs.points
    limits.require_memory(8 * count * sum(widths.values()), "This batch")
    return {
        **{name: np.empty((count, width)) for name, width in widths.items()},
        **{name: np.empty(count) for name in (*singles, *_NUMBERS)},
        "orders": np.empty((count, 7), np.int64),
        "converged": np.empty(count, bool),
        "method": np.empty(count, METHOD_NAMES),
    }


def _first_values(rows: Array) -> Array:
    """The index of each row's first value; 0 if it has none."""
    return np.isnan(rows).argmin(axis=-1)


class _ARMABatch(Batch):
    stage = "Fitting"

    def __init__(
        self,
        members: Members,
        table: Array,
        wanted: Model | Choosing,
        outputs: Outputs,
        holes: str | None,
        log: bool,
    ) -> None:
        super().__init__(members)
        self._table = table
        self._wanted = wanted
        self._outputs = outputs
        self._holes = holes
        self._log = log
        samples = table.shape[1]
        self.run_length = _VALUES_A_RUN // samples
        self.alone_in_threads = samples >= _LONG_SERIES
        self.suits_lanes = isinstance(wanted, Model) and suits_lanes(wanted, samples, outputs.steps)

    def solve_in_lanes(self, rows: slice) -> Array:
        model = self._wanted
        assert isinstance(model, Model)
        given = np.asarray(self._table[rows], float)
        firsts = _first_values(given)
        levels = np.log(given) if self._log else given
        answered = np.zeros(len(given), bool)
        for first in np.unique(firsts).tolist():
            try:
                require_fittable(model, given.shape[1] - first, 0, 0)
            except InputError:
                continue
            group = np.flatnonzero(firsts == first)
            group = group[has_noise(model, levels[group, first:])]
            if len(group) >= _FEWEST_IN_LANES:
                with progress.listening(None):
                    fits = LaneFits(model, levels[group, first:])
                self._store(rows.start + group, model, fits)
                answered[group] = fits.plain
        return answered

    def _store(self, indices: Array, model: Model, fits: LaneFits) -> None:
        outputs, structure = self._outputs, model.structure()
        fields = fits.fields(outputs.steps)
        solutions = fields["solution"]
        fields |= {factor.name: solutions[:, factor.place] for factor in structure.factors}
        if model.trend is not Trend.NONE:
            fields[model.trend.value] = solutions[:, -1]
        fields["orders"] = np.array(model.orders)
        if outputs.steps:
            fields |= limited(
                fields["forecast"], fields["forecast_stderr"], outputs.level, self._log
            )
        if outputs.points:
            fields["spectrum"] = np.array(
                [
                    spectrum_fields(structure, *fit, outputs.points, outputs.rate)["spectrum"]
                    for fit in zip(solutions, fields["variance"], strict=True)
                ]
            )
        if self._log:
            fields["fitted"] = np.exp(fields["fitted"])
        self.members.store(indices, fields | self._ending_together(fields))
        for member, messages in fits.cautions().items():
            self.members.note(indices[member, None], *messages)

    def _ending_together(self, fields: dict[str, Any]) -> dict[str, Array]:
        """The fields that run in time, of one member or of many, at the end of their rows."""
        placed = {}
        for name in _IN_TIME:
            values = fields[name]
            placed[name] = np.full((*values.shape[:-1], self.members.arrays[name].shape[1]), np.nan)
            placed[name][..., -values.shape[-1] :] = values
        return placed

    def screen(self, indices: Array) -> Array:
        if isinstance(self._wanted, Choosing):
            return indices
        rows = np.asarray(self._table[indices], float)
        highest = np.fmax.reduce(rows, axis=1)
        constant = (highest == np.fmin.reduce(rows, axis=1)) & np.isfinite(highest)
        self.members.silence(indices[constant])
        return indices[~constant]

    @quietly
    def solve_alone(self, index: int) -> Result:
        row = np.asarray(self._table[index], float)
        try:
            observed = observe(row[_first_values(row) :], self._holes, self._log, self._outputs)
            with progress.listening(None):
                fields = fields_of(observed, self._wanted, self._outputs)
                fields["fitted"] = fields["fitted"]()
        except InputError as refusal:
            # The options were checked before, so the fault is this member's alone.
            raise SingularMatrixError(refusal.cause, remedy=refusal.remedy) from None
        return Result(dict.fromkeys(_FACTORS, np.empty(0)) | fields | self._ending_together(fields))
