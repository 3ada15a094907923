"""toepsolve wiener"""

from typing import TYPE_CHECKING, Annotated

from toepsolve.arrays import Array
from toepsolve.cli.parameters import HOLE_OPTIONS, RIDGE, Argument, Option
from toepsolve.cli.regressors import warn_if_response
from toepsolve.cli.run import Run
from toepsolve.formats.reading.options import Need
from toepsolve.formats.writing import plot, report
from toepsolve.formats.writing.labels import labelled
from toepsolve.formats.writing.view import View
from toepsolve.models.filters.wiener import WIENER_MODES, wiener
from toepsolve.results import WienerResult, declared_fields, stored_fields

if TYPE_CHECKING:
    from toepsolve.formats.reading.observations import Observations

FIELDS = declared_fields(WienerResult)
FURTHER_INPUT = "length"
ALSO = HOLE_OPTIONS


def _signals(data: "Observations") -> Array:
    return data.values[:, 0] if data.values.shape[1] == 1 else data.values


def _labels(data: "Observations", stem: str) -> list[str]:
    count = data.values.shape[1]
    return labelled(data.names or [f"{stem}{j + 1}" for j in range(count)], count)


def command(
    run: Run,
    *,
    inputs: Annotated[str, Argument("INPUTS", "The signals to filter, one a column.")],
    desired: Annotated[str, Argument("OUTPUT", "The signal to aim for; or several, as columns.")],
    length: Annotated[int, Option("L", "The number of taps for each input.")],
    lead: Annotated[int, Option("D", "Let the filter see D samples ahead.")] = 0,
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
) -> None:
    """Find the filters that best turn some signals into another.

    \b
    Examples:
      toepsolve wiener 1,0,2,-1,0,3 2,1,4,0,-1,6 --length 2
      toepsolve wiener '1,0;0,1;2,1;-1,0;0,2;3,-1' 1,2,2,1,1,4 --length 2 --only output

    The field output is the sum of the filtered inputs, and a .wav file gets it. To cancel noise,
    ask for what is left, with --only residuals.
    """
    specs = [(inputs, Need.COLUMNS), (desired, Need.COLUMNS)]
    given, target = run.read.aligned(specs, ragged=True)
    if given.rate and target.rate and given.rate != target.rate:
        run.read.warn(
            f"{given.source} is sampled at {given.rate:g} Hz and {target.source} at "
            f"{target.rate:g} Hz, but their samples are paired as they stand. Resample one."
        )
    # Only then does the filter have a tap at delay 0, which would copy such an input.
    if 0 <= lead < length:
        warn_if_response(run, target, given, "the inputs")
    sources = _labels(given, "u")
    outputs = _labels(target, "y")
    aim = _signals(target)
    names = sources if given.names else None
    fit = wiener(_signals(given), aim, length, lead=lead, mode=mode, ridge=ridge, names=names)
    timed = target._replace(
        rate=target.rate or given.rate, implied_rate=target.implied_rate or given.implied_rate
    )
    sampling = run.sampling(timed)._replace(by_column=True)
    view = View(
        f"filter of {length:,} {'tap' if length == 1 else 'taps'}, from {len(aim):,} samples",
        report=lambda contents: report.filters.wiener(contents, sampling, sources, outputs, lead),
        plot=lambda fields: plot.filters.wiener(
            fields, sampling, sources, outputs, lead, target.values
        ),
        signal="output",
        sampling=sampling,
    )
    run.emit(WienerResult({"residuals": lambda: aim - fit.output} | stored_fields(fit)), view)
