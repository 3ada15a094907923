"""The report on an ARMA fit."""

import math
from collections.abc import Sequence

from toepsolve.formats.writing.report import summary
from toepsolve.formats.writing.report.likelihoods import estimates
from toepsolve.formats.writing.report.listings import listed
from toepsolve.formats.writing.report.sections import (
    Contents,
    Report,
    Section,
    counted,
    spread,
)
from toepsolve.formats.writing.sampling import Sampling
from toepsolve.formats.writing.view import Fields
from toepsolve.results import ARMAResult
from toepsolve.results.series import SPECTRUM
from toepsolve.results.shared import RESIDUALS

# R's names, in the order of the solution.
_FACTORS = {"ar": "ar", "ma": "ma", "seasonal_ar": "sar", "seasonal_ma": "sma"}
_SINGLES = {"fractional": "d", "mean": "mean"}
_SCORES = {"variance": "Variance", "loglik": "Log-likelihood", "aic": "AIC", "bic": "BIC"}
_LABEL_WIDTH = 16
_SIGNIFICANT = 0.05


def _ljung_box_text(statistic: float, lags: float, freedom: float, p: float) -> str:
    if math.isnan(p):
        return "The test cannot be made: the residuals are constant or too few."
    verdict = "are still correlated" if p < _SIGNIFICANT else "pass for white noise"
    return (
        f"Q = {statistic:.4g} at {lags:.0f} lags, {freedom:.0f} df, p = {p:.3g}\n"
        f"{'':{_LABEL_WIDTH}}At the {_SIGNIFICANT:.0%} level, the residuals {verdict}."
    )


def _coefficients(contents: Contents, meaning: str, regressors: Sequence[str]) -> Section:
    fields = contents.fields
    terms = [
        f"{stem}{j + 1}"
        for name, stem in _FACTORS.items()
        for j in range(len(fields.get(name, ())))
    ]
    terms += [label for name, label in _SINGLES.items() if name in fields]
    terms += regressors
    lines = {label: contents.numbers(fields[name]) for name, label in _SCORES.items()}
    lines["Ljung-Box"] = _ljung_box_text(*fields["ljung_box"])
    footer = "".join(f"\n{label:{_LABEL_WIDTH}}{text}" for label, text in lines.items())
    if not terms:
        return Section("Coefficients", "The model has none.", "", [], [], footer)
    return Section("Coefficients", meaning, "term", terms, estimates(fields, "solution"), footer)


def _spectrum(fields: Fields, differenced: int) -> list[Section]:
    columns = spread("frequency", fields.get("frequencies"))
    columns += spread("density", fields.get("spectrum"))
    caption = f"Two-sided, of the {'differenced series' if differenced else 'series'}."
    return counted("Spectrum", caption, "j", 0, columns)


def model(
    contents: Contents,
    sampling: Sampling,
    meaning: str,
    regressors: Sequence[str],
    differenced: int,
    lists_residuals: bool,
) -> Report:
    """differenced is the number of samples at the start that have no residual."""
    fields = contents.fields
    instead = {SPECTRUM: _spectrum(fields, differenced)}
    if not lists_residuals:
        instead[RESIDUALS] = []
    sections = [_coefficients(contents, meaning, regressors)]
    sections += listed(fields, ARMAResult, sampling, differenced=differenced, instead=instead)
    lines = summary.period(sampling) + summary.declared(contents, ARMAResult)
    lines.append(
        ("Converged", "yes" if fields["converged"] else "NO: this may not be the best fit")
    )
    return Report(sections, lines + summary.checks(fields))
