"""The report on an ARMA fit, and on a batch of them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from toepsolve.formats.writing.report import batches, summary
from toepsolve.formats.writing.report.likelihoods import estimates
from toepsolve.formats.writing.report.listings import listed
from toepsolve.formats.writing.report.sections import (
    Column,
    Contents,
    Report,
    Section,
    counted,
    spread,
)
from toepsolve.formats.writing.sampling import Sampling
from toepsolve.formats.writing.view import Fields
from toepsolve.models.arma.model import Model, Trend
from toepsolve.results import SOLVED, ARMABatchResult, ARMAResult
from toepsolve.results.series import SPECTRUM
from toepsolve.results.shared import RESIDUALS

_SCORES = {"variance": "Variance", "loglik": "Log-likelihood", "aic": "AIC", "bic": "BIC"}
_LABEL_WIDTH = 16
_SIGNIFICANT = 0.05


class Choice(NamedTuple):
    """What the command knows of an automatic choice. options are those that repeat the fit."""

    reasons: list[str]
    criterion: str
    options: str


def _terms(model: Model) -> list[str]:
    """R's names, in the order of the solution."""
    orders = {"ar": model.p, "ma": model.q, "sar": model.seasonal_p, "sma": model.seasonal_q}
    terms = [f"{stem}{j + 1}" for stem, order in orders.items() for j in range(order)]
    if model.fractional:
        terms.append("d")
    if model.trend is not Trend.NONE:
        terms.append(model.trend.value)
    return terms


def _meaning(model: Model) -> str:
    meaning = "Signs as in y[t] = ar1 y[t-1] + ... + e[t] + ma1 e[t-1] + ..."
    if model.seasonal_p or model.seasonal_q:
        meaning += f"\nsar and sma are the seasonal factors, in steps of {model.season:,} samples."
    return meaning


def _name(orders: Sequence[float], has_drift: bool) -> str:
    model = Model._make((*map(int, orders), False, Trend.DRIFT if has_drift else Trend.NONE))
    return model.name()


def _choice(fields: Fields, choice: Choice) -> Section:
    caption = "\n".join(choice.reasons)
    if (candidates := fields.get("candidates")) is None:
        return Section("Choice", caption, "", [], [])
    names = [_name(row[:7], row[7]) for row in candidates.tolist()]
    columns = [Column(choice.criterion, candidates[:, -1].round(2))]
    footer = f"\nTo repeat this fit, give: {choice.options}"
    return Section("Choice", caption, "model", names, columns, footer)


def _ljung_box_text(statistic: float, lags: float, freedom: float, p: float) -> str:
    if math.isnan(p):
        return "The test cannot be made: the residuals are constant or too few."
    verdict = "are still correlated" if p < _SIGNIFICANT else "pass for white noise"
    return (
        f"Q = {statistic:.4g} at {lags:.0f} lags, {freedom:.0f} df, p = {p:.3g}\n"
        f"{'':{_LABEL_WIDTH}}At the {_SIGNIFICANT:.0%} level, the residuals {verdict}."
    )


def _coefficients(contents: Contents, model: Model, regressors: Sequence[str]) -> Section:
    fields = contents.fields
    terms = [*_terms(model), *regressors]
    lines = {
        label: contents.numbers(fields[name])
        for name, label in _SCORES.items()
        if not math.isnan(fields.get(name, math.nan))
    }
    lines["Ljung-Box"] = _ljung_box_text(*fields["ljung_box"])
    footer = "".join(f"\n{label:{_LABEL_WIDTH}}{text}" for label, text in lines.items())
    if not terms:
        return Section("Coefficients", "The model has none.", "", [], [], footer)
    # A stored model has no standard errors.
    has_errors = "stderr" in fields
    columns = estimates(fields, "solution") if has_errors else [Column("value", fields["solution"])]
    return Section("Coefficients", _meaning(model), "term", terms, columns, footer)


def _spectrum(fields: Fields, differenced: int) -> list[Section]:
    columns = spread("frequency", fields.get("frequencies"))
    columns += spread("density", fields.get("spectrum"))
    caption = f"Two-sided, of the {'differenced series' if differenced else 'series'}."
    return counted("Spectrum", caption, "j", 0, columns)


def model(
    contents: Contents,
    sampling: Sampling,
    model: Model,
    regressors: Sequence[str],
    lists_residuals: bool,
    choice: Choice | None,
) -> Report:
    fields = contents.fields
    instead = {SPECTRUM: _spectrum(fields, model.span)}
    if not lists_residuals:
        instead[RESIDUALS] = []
    sections = [_choice(fields, choice)] if choice else []
    sections.append(_coefficients(contents, model, regressors))
    sections += listed(fields, ARMAResult, sampling, differenced=model.span, instead=instead)
    lines = summary.period(sampling) + summary.declared(contents, ARMAResult)
    if fields["log"] and "forecast" in fields:
        lines.append(("Logarithms", "turned back, as medians, but not in the standard errors"))
    if "converged" in fields:
        verdict = "yes" if fields["converged"] else "NO: this may not be the best fit"
        lines.append(("Converged", verdict))
    return Report(sections, lines + summary.checks(fields))


def batch(contents: Contents, model: Model | None) -> Report:
    """model is None if each member has its own."""
    if model is not None:
        meaning = f"The columns are {', '.join(_terms(model))}.\n{_meaning(model)}"
        return batches.members(contents, ARMABatchResult, meaning, 1)
    fields = contents.fields
    members = zip(
        fields["orders"].tolist(), fields["drift"].tolist(), fields["status"], strict=True
    )
    names = [
        _name(orders, not math.isnan(drift)) if status == SOLVED else "none"
        for orders, drift, status in members
    ]
    chosen = counted("Models", "", "row", 1, [Column("model", np.array(names))])
    meaning = "The ar, ma, sar and sma that each model has, and then its mean or drift."
    report = batches.members(contents, ARMABatchResult, meaning, 1)
    return report._replace(sections=chosen + report.sections)
