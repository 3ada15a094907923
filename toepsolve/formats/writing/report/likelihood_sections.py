"""The sections of a report on a likelihood: an ARMA fit, or loglik."""

from toepsolve.formats.writing.heading import Heading
from toepsolve.formats.writing.report.listings import filled_holes, listed_sections
from toepsolve.formats.writing.report.sections import (
    Column,
    Fields,
    Section,
    counted,
    number_text,
    spread,
)

# R's names, in the order of the solution.
_FACTORS = {"ar": "ar", "ma": "ma", "seasonal_ar": "sar", "seasonal_ma": "sma"}
_SINGLES = {"fractional": "d", "mean": "mean"}
_SCORES = {"variance": "Variance", "loglik": "Log-likelihood", "aic": "AIC", "bic": "BIC"}
_SIGNIFICANT = 0.05


def _estimates(fields: Fields, name: str) -> list[Column]:
    return [Column("value", fields[name]), Column("standard error", fields["stderr"])]


def _ljung_box_text(statistic: float, lags: float, freedom: float, p: float) -> str:
    verdict = "are still correlated" if p < _SIGNIFICANT else "pass for white noise"
    return (
        f"Q = {statistic:.4g} at {lags:.0f} lags, {freedom:.0f} df, p = {p:.3g}\n"
        f"{'':16}At the {_SIGNIFICANT:.0%} level, the residuals {verdict}."
    )


def arma_sections(fields: Fields, heading: Heading, digits: int) -> list[Section]:
    terms = [
        f"{stem}{j + 1}"
        for name, stem in _FACTORS.items()
        for j in range(len(fields.get(name, ())))
    ]
    terms += [label for name, label in _SINGLES.items() if name in fields]
    terms += heading.names or ()
    lines = {label: number_text(fields[name], digits) for name, label in _SCORES.items()}
    lines["Ljung-Box"] = _ljung_box_text(*fields["ljung_box"])
    footer = "".join(f"\n{label:16}{text}" for label, text in lines.items())
    if terms:
        columns = _estimates(fields, "solution")
        table = Section("Coefficients", heading.meaning, "term", terms, columns, footer)
    else:
        table = Section("Coefficients", "The model has none.", "", [], [], footer)
    density = spread("frequency", fields.get("frequencies"))
    density += spread("density", fields.get("spectrum"))
    caption = f"Two-sided, of the {'differenced ' * (heading.differenced > 0)}series."
    return [table, *listed_sections(fields, heading, counted("Spectrum", caption, "j", 0, density))]


def loglik_sections(fields: Fields, heading: Heading) -> list[Section]:
    sections = filled_holes(fields, heading) + listed_sections(fields, heading)
    if not heading.names:
        return sections
    caption = "By generalised least squares, with the covariance taken as known."
    columns = _estimates(fields, "regression")
    return [Section("Regression", caption, "column", heading.names, columns), *sections]
