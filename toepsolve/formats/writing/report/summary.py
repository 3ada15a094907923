"""The lines that end a report."""

import math

from toepsolve.formats.writing.report.sections import Contents, Line, number_text
from toepsolve.formats.writing.sampling import Sampling
from toepsolve.formats.writing.timeline import date_texts, tidied
from toepsolve.formats.writing.view import Fields
from toepsolve.models.stored_fit import STORED
from toepsolve.results import DETERMINANT_FIELDS, Result, declared_fields

# The digits of a logarithm that can be trusted.
_LOGARITHM_DIGITS = 14


def period(sampling: Sampling) -> list[Line]:
    if sampling.dates is None or not len(sampling.dates):
        return []
    return [("Period", " to ".join(date_texts(tidied(sampling.dates)[[0, -1]])))]


def declared(contents: Contents, kind: type[Result]) -> list[Line]:
    """The fields whose declaration has a label."""
    return [
        (field.label, contents.numbers(contents.fields[name]))
        for name, field in declared_fields(kind).items()
        if field.label and contents.fields.get(name) is not None
    ]


def _from_logarithm(sign: complex, log_abs: float) -> str:
    """A number that is out of the range of doubles."""
    exponent, fraction = divmod(log_abs / math.log(10), 1)
    # The exponent uses up some of the logarithm's digits. Show half of the rest.
    digits = max(2, _LOGARITHM_DIGITS - len(str(int(exponent)))) // 2
    mantissa = number_text(sign * 10**fraction, digits)
    if sign.imag:
        mantissa = f"({mantissa})"
    return f"{mantissa}e{int(exponent):+d}"


def determinant(contents: Contents) -> list[Line]:
    value, sign, log_abs = (contents.fields.get(name) for name in DETERMINANT_FIELDS)
    if contents.fields.get("method") == STORED:
        return []
    if log_abs is None or sign is None:
        return [("Determinant", "not computed")]
    text = _from_logarithm(sign, log_abs) if value is None else contents.numbers(value)
    sign_text = number_text(sign, 6) if sign.imag else f"{sign.real:+.0f}"
    return [("Determinant", f"{text}  (sign {sign_text}, log |det| {contents.numbers(log_abs)})")]


def checks(fields: Fields, *, about_normal_equations: bool = False) -> list[Line]:
    """The method, and how far its answer can be trusted.

    A report that is not about the normal equations anyway says if the condition number is theirs.
    """
    lines = [("Method", fields["method"])]
    if fields.get("backward_error") is not None:
        lines.append(("Backward error", f"{fields['backward_error']:.2g}"))
    if rcond := fields.get("rcond"):
        text = f"about {1 / rcond:.3g}  (rcond {rcond:.2g})"
        if fields["method"] == "qr" and not about_normal_equations:
            text += " of the normal equations, which QR does not form"
        lines.append(("Condition number", text))
    return lines
