"""Reports on a Toeplitz system, and the sections that any solved system has."""

from toepsolve.formats.writing.report import summary
from toepsolve.formats.writing.report.listings import listed
from toepsolve.formats.writing.report.sections import Contents, Report, Section, counted, spread
from toepsolve.formats.writing.view import Fields
from toepsolve.results import ToeplitzResult
from toepsolve.results.shared import SIGN

# A regression's coefficients have units. Past this size, bars from -1 to 1 would say nothing.
_LARGEST_WITH_BARS = 2


def solution_sections(fields: Fields, meaning: str, first: int) -> list[Section]:
    return counted("Solution", meaning, "j", first, spread("value", fields.get("solution")))


def _orders_caption(fields: Fields) -> str:
    if fields.get("pacf") is not None:
        lines = [SIGN, "The partial autocorrelation of R and statsmodels is -k."]
    elif fields.get("pivots") is not None:
        lines = [SIGN]
    else:
        lines = ["MATLAB's sign: k is the last entry of the forward error filter [1, ..., k]."]
    if fields.get("reflection_backward") is not None:
        lines.append("Backward: the first entry of the backward error filter.")
    return "\n".join(lines)


def order_sections(fields: Fields) -> list[Section]:
    """What the recursion found at each order."""
    reflection = fields.get("reflection")
    has_bars = True
    if reflection is not None and fields.get("pivots") is not None:
        has_bars = bool((abs(reflection) < _LARGEST_WITH_BARS).all())
    errors = spread("prediction error", fields.get("prediction_errors"))
    columns = [
        *spread("reflection k", reflection, skip=1, bars=has_bars),
        *spread("backward", fields.get("reflection_backward"), skip=1),
        *errors,
        *spread("pivot", fields.get("pivots"), skip=1),
    ]
    title = "Reflection coefficients and " + ("prediction errors" if errors else "pivots")
    return counted(title, _orders_caption(fields), "order", 0, columns)


def toeplitz(contents: Contents, meaning: str, first: int) -> Report:
    """meaning is that of the solution, and first the index of its first entry."""
    fields = contents.fields
    sections = solution_sections(fields, meaning, first) + order_sections(fields)
    sections += listed(fields, ToeplitzResult)
    return Report(sections, summary.determinant(contents) + summary.checks(fields))


def least_squares(contents: Contents, meaning: str) -> Report:
    fields = contents.fields
    sections = solution_sections(fields, meaning, 0) + listed(fields, ToeplitzResult)
    return Report(sections, summary.declared(contents, ToeplitzResult) + summary.checks(fields))
