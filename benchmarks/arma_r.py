"""ARMA fits beside R's arima, at everyday sizes. R times itself; without Rscript nothing runs."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import toepsolve
from benchmarks.arma import TOLERANCE, Case, column_file, simulated, times_seasonal
from benchmarks.timing import VERSUS, print_table, race, versus

_DRAWS = 5
# Reads a case a line: p, q, P, Q, the season, whether it has a mean, and the differenced series.
_FITTER = """
input <- file("stdin")
for (line in readLines(input)) {
  given <- scan(text = line, quiet = TRUE)
  fit <- function(method) tryCatch(
    suppressWarnings(arima(given[-(1:6)], c(given[1], 0, given[2]),
                           list(order = c(given[3], 0, given[4]), period = given[5]),
                           include.mean = given[6] == 1, method = method)),
    error = function(error) NULL)
  best <- Inf
  for (turn in seq_len(TURNS)) {
    start <- Sys.time()
    found <- fit(METHOD)
    best <- min(best, as.numeric(Sys.time() - start, units = "secs"))
  }
  cat(sprintf("%.17g", c(if (is.null(found)) NaN else best, found$coef)), "\n")
}
"""
_DATA_SETS = """
for (name in ls("package:datasets")) {
  x <- get(name)
  if (is.ts(x) && is.null(dim(x)) && length(x) >= 40 && length(x) <= 1000)
    cat(name, frequency(x), sprintf("%.17g", ifelse(is.na(x), NaN, x)), "\n")
}
"""


class FitOfR(NamedTuple):
    seconds: float  # NaN if it failed.
    coefficients: np.ndarray


def has_r() -> bool:
    if shutil.which("Rscript") is None:
        print("\nRscript is not installed, so the rows beside R are skipped.")
        return False
    return True


def run_r(program: str, given: str = "") -> list[list[str]]:
    with tempfile.NamedTemporaryFile("w", suffix=".R") as script:
        script.write(program)
        script.flush()
        output = subprocess.check_output(["Rscript", script.name], input=given, text=True)
    return [line.split() for line in output.splitlines()]


def fits_of_r(cases: Sequence[Case], method: str = "CSS-ML", turns: int = 1) -> list[FitOfR]:
    lines = []
    for case in cases:
        seasonal_p, _, seasonal_q, season = case.seasonal
        orders = case.order[0], case.order[2], seasonal_p, seasonal_q, season or 1, case.has_mean
        lines.append(" ".join(map(repr, np.append(orders, case.differenced()).tolist())))
    program = f"TURNS <- {turns}; METHOD <- '{method}'\n{_FITTER}"
    rows = run_r(program, "\n".join(lines).replace("nan", "NA") + "\n")
    return [FitOfR(float(row[0]), np.array(row[1:], float)) for row in rows]


def loglik_of_r(case: Case, fit: FitOfR) -> float:
    """The exact one at its coefficients. Near the unit circle R's own leaves out some values."""
    if np.isnan(fit.seconds):
        return -np.inf
    seasonal_p, _, seasonal_q, season = case.seasonal
    ends = np.cumsum([case.order[0], case.order[2], seasonal_p, seasonal_q])
    ar, ma, seasonal_ar, seasonal_ma, mean = np.split(fit.coefficients, ends)
    below = times_seasonal(np.append(1, -ar), np.append(1, -seasonal_ar), season or 1)
    above = times_seasonal(np.append(1, ma), np.append(1, seasonal_ma), season or 1)
    series = case.differenced() - mean.sum()

    def at(variance: float) -> toepsolve.Result:
        symbol = toepsolve.RationalSymbol.from_arma(-below[1:], above[1:], variance)
        return toepsolve.loglik(series, symbol, holes="exact")

    try:
        return at(np.nanmean(series * at(1).solution)).loglik
    except (toepsolve.InputError, toepsolve.SingularMatrixError):
        return -np.inf


def cases_of_r() -> Iterator[Case]:
    """The series of R's datasets package that have 40 to 1,000 values, under many orders."""
    for name, frequency, *values in run_r(_DATA_SETS):
        series, season = np.array(values, float), round(float(frequency))
        # R would difference across a hole, which is another likelihood.
        for diff in (0,) if np.isnan(series).any() else (0, 1):
            for p in range(4):
                for q in range(0 if p else 1, 4):
                    yield Case(name, series, (p, diff, q))
            if season in (4, 12):
                yield Case(name, series, (1, diff, 1), (1, 0, 1, season))
            if season in (4, 12) and diff:
                yield Case(name, series, (0, 1, 1), (0, 1, 1, season))
                yield Case(name, series, (2, 1, 2), (1, 1, 1, season))


def _draws(name: str, size: int, ar: list, ma: list, order: tuple, holes: int = 0) -> list[Case]:
    cases = []
    for seed in range(_DRAWS):
        series = 10 + simulated(size, [1, *ma], [1, *np.negative(ar)], seed)
        series[np.random.default_rng(seed).choice(size, holes, replace=False)] = np.nan
        cases.append(Case(name, series, order))
    return cases


def _timed_draws() -> Iterator[tuple[list[Case], float]]:
    yield _draws("AR(1), N = 100", 100, [0.6], [], (1, 0, 0)), 2
    yield _draws("ARMA(2,1), N = 1,000", 1000, [0.5, -0.25], [0.5], (2, 0, 1)), 2
    # These leave room for other maxima, so every start is tried.
    yield _draws("ARMA(1,1), N = 100", 100, [0.6], [-0.3], (1, 0, 1)), 1
    yield _draws("ARMA(2,2), N = 300", 300, [0.6], [0.3], (2, 0, 2)), 1
    yield _draws("ARMA(3,3), N = 1,000", 1000, [0.6], [0.3], (3, 0, 3)), 1
    yield _draws("ARMA(1,1), N = 8,000, a fifth holes", 8000, [0.6], [0.3], (1, 0, 1), 1600), 1


def _speed_row(cases: list[Case], target: float) -> list[str]:
    """The total times over the draws, and the worst draw's ratio."""
    fits = fits_of_r(cases, turns=5)
    timed = [(case, fit) for case, fit in zip(cases, fits, strict=True) if fit.seconds > 0]
    for case, fit in timed:
        if case.ours().loglik < loglik_of_r(case, fit) - TOLERANCE:
            raise SystemExit(f"{case.name}: our likelihood is lower, so the timing means nothing.")
    ours = np.array(race(*(case.ours for case, _ in timed)))
    peer = np.array([fit.seconds for _, fit in timed])
    return [
        cases[0].name,
        *versus(float(ours.mean()), float(peer.mean()), target),
        f"{min(peer / ours):.2g}×",
    ]


def _command_row() -> list[str]:
    def command(name: str, *options: str) -> None:
        line = [Path(sys.executable).with_name("toepsolve"), name, column_file("airline"), *options]
        subprocess.run(line, check=True, capture_output=True)

    airline_model = ("--ma-order", "1", "--diff", "1", "--seasonal", "0,1,1,12")
    ours, peer = race(lambda: command("arma", *airline_model), lambda: command("ar"))
    return [
        "The whole `arma` command on airline.csv, against our `ar`",
        *versus(ours, peer, 0.7),
        "",
    ]


def arma_r() -> None:
    def rows() -> Iterator[list[str]]:
        if with_r:
            yield from (_speed_row(*each) for each in _timed_draws())
        yield _command_row()

    with_r = has_r()
    print_table(
        (f"Fit, against R's `arima`; mean of {_DRAWS} draws", *VERSUS, "Worst draw"), rows()
    )
