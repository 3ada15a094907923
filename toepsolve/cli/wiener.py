"""toepsolve wiener"""

from typing import TYPE_CHECKING, Annotated

import numpy as np

from toepsolve.arrays import Array, quietly
from toepsolve.cli.parameters import HOLE_OPTIONS, MODEL, RIDGE, TRIALS, Argument, Option
from toepsolve.cli.regressors import warn_if_response
from toepsolve.cli.run import Run
from toepsolve.cli.trials import TrialReader
from toepsolve.errors import InputError
from toepsolve.formats.writing import plot, report
from toepsolve.formats.writing.labels import labelled
from toepsolve.formats.writing.sampling import Sampling
from toepsolve.formats.writing.view import View
from toepsolve.models.filters.wiener import WIENER_MODES, wiener
from toepsolve.models.signals import at_safe_scale
from toepsolve.models.stored_fit import STORED
from toepsolve.results import WienerResult, declared_fields, stored_fields

if TYPE_CHECKING:
    from toepsolve.formats.reading.observations import Observations

FIELDS = declared_fields(WienerResult)
FURTHER_INPUT = "length"
ALSO = HOLE_OPTIONS
# An offset gets a note from this share of the deviation, and this many standard errors.
_LARGE_OFFSET = 0.25
_STANDARD_ERRORS = 5
_SAMPLES_LOOKED_AT = 1 << 18
_EXACT_MISFIT = 1e-20


def _signals(data: "Observations") -> Array:
    return data.values[:, 0] if data.values.shape[1] == 1 else data.values


def _labels(names: list[str] | None, count: int, stem: str) -> list[str]:
    return labelled(names or [f"{stem}{j + 1}" for j in range(count)], count)


def command(
    run: Run,
    *,
    inputs: Annotated[str, Argument("INPUTS", "The signals to filter, one a column.")],
    desired: Annotated[
        str | None, Argument("OUTPUT", "The signal to aim for; or several, as columns.")
    ] = None,
    length: Annotated[int | None, Option("L", "The number of taps for each input.")] = None,
    lead: Annotated[
        int | None, Option("D", "Let the filter see D samples ahead; 0 by default.")
    ] = None,
    mode: Annotated[
        str,
        Option(
            "NAME",
            "The times to fit: the record (causal), those whose inputs all lie in it (valid), "
            "or all (full). Signals are zero outside it.",
            WIENER_MODES,
        ),
    ] = "causal",
    ridge: Annotated[float, RIDGE] = 0.0,
    intercept: Annotated[bool, Option("", "Also fit a constant for each output.")] = False,
    trials: Annotated[str | None, TRIALS] = None,
    model: Annotated[str | None, MODEL] = None,
) -> None:
    """Find the filters that best turn some signals into another.

    \b
    Examples:
      toepsolve wiener 1,0,2,-1,0,3 2,1,4,0,-1,6 --length 2
      toepsolve wiener '1,0;0,1;2,1;-1,0;0,2;3,-1' 1,2,2,1,1,4 --length 2 --only output

    The field output is the sum of the filtered inputs, and a .wav file gets it. To cancel noise,
    ask for what is left, with --only residuals. With --model, OUTPUT may be left out.
    """
    stored = None if model is None else run.stored_fit(model)
    if stored is None and (desired is None or length is None):
        missing = "OUTPUT" if desired is None else "`length`"
        raise InputError(f"{missing} is missing.", remedy="Give it, or a stored fit as `model`.")
    read = TrialReader(run, trials)
    given, *others = read.aligned([inputs] if desired is None else [inputs, desired], ragged=True)
    target = others[0] if others else None
    if target is None and (scores := run.asks_for("residuals", "misfit")):
        raise InputError(f"The field {scores[0]} needs OUTPUT.", remedy="Give it after INPUTS.")
    if target is not None:
        _warn_of_rates(run, given, target)
        # Only then does the filter have a tap at delay 0, which would copy such an input.
        if length is not None and 0 <= (lead or 0) < length:
            warn_if_response(run, target, given, "the inputs")
    sources = _labels(given.names, given.values.shape[1], "u")
    fit = wiener(
        _signals(given),
        None if target is None else _signals(target),
        length,
        lead=lead,
        mode=mode,
        ridge=ridge,
        names=sources if given.names else None,
        intercept=intercept,
        trials=read.lengths,
        model=stored,
    )
    if target is None:
        run.emit(fit, _view(fit, read.sampling(given), sources, None))
        return
    if stored is None and not intercept:
        _note_offset(run, fit, given, target)
    timed = target._replace(
        rate=target.rate or given.rate, implied_rate=target.implied_rate or given.implied_rate
    )
    residuals = {"residuals": lambda: _signals(target) - fit.output}
    view = _view(fit, read.sampling(timed), sources, target)
    run.emit(WienerResult(residuals | stored_fields(fit)), view)


def _warn_of_rates(run: Run, given: "Observations", target: "Observations") -> None:
    if given.rate and target.rate and given.rate != target.rate:
        run.read.warn(
            f"{given.source} is sampled at {given.rate:g} Hz and {target.source} at "
            f"{target.rate:g} Hz, but their samples are paired as they stand. Resample one."
        )


@quietly
def _has_offset(signal: Array) -> bool:
    """Whether its mean is both large beside its deviation and more than chance."""
    sample = at_safe_scale(np.ascontiguousarray(signal[:_SAMPLES_LOOKED_AT]))[0]
    least = max(_LARGE_OFFSET, _STANDARD_ERRORS / len(sample) ** 0.5) * sample.std()
    return bool(0 < least < abs(sample.mean()))


def _note_offset(
    run: Run, fit: WienerResult, given: "Observations", target: "Observations"
) -> None:
    if np.max(fit.misfit) <= _EXACT_MISFIT:
        return
    for data in (target, given):
        if any(map(_has_offset, data.values.T)):
            run.note(
                f"{data.source} has a mean far from zero. If that is an offset, which would "
                "distort the taps, add `intercept`."
            )
            return


def _view(
    fit: WienerResult, sampling: Sampling, sources: list[str], target: "Observations | None"
) -> View:
    length = len(fit.solution)
    samples = len(fit.output)
    outputs = _labels(target.names if target else None, fit.output.size // samples, "y")
    desired = target.values if target else None
    sampling = sampling._replace(by_column=True)
    taps = f"filter of {length:,} {'tap' if length == 1 else 'taps'}"
    is_stored = fit.method == STORED
    return View(
        f"stored {taps}, on {samples:,} samples"
        if is_stored
        else f"{taps}, from {samples:,} samples",
        report=lambda contents: report.filters.wiener(
            contents, sampling, sources, outputs, fit.lead
        ),
        plot=lambda fields: plot.filters.wiener(
            fields, sampling, sources, outputs, fit.lead, desired
        ),
        signal="output",
        sampling=sampling,
    )
