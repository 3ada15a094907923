"""ARMA fits beside statsmodels: their speed and their memory; and cases for other peers."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import toepsolve
from benchmarks.timing import (
    VERSUS,
    duration,
    megabytes,
    peak_bytes,
    print_table,
    process_peak_bytes,
    race,
    require_close,
    versus,
)

_DATA = Path(__file__).parents[1] / "sample_data"
_NO_SEASON = (0, 0, 0, 0)
TOLERANCE, _MOST_BYTES = 1e-4, 500e6
# A loop of single fits is timed on the first of the series, and scaled to them all.
_MEMBERS, _LOOPED = 10_000, 200


class Case(NamedTuple):
    name: str
    series: np.ndarray
    order: tuple[int, int, int]
    seasonal: tuple[int, int, int, int] = _NO_SEASON
    fractional: bool = False

    @property
    def has_mean(self) -> bool:
        return not (self.order[1] or self.seasonal[1])

    def differenced(self) -> np.ndarray:
        series = np.diff(self.series, self.order[1])
        season = self.seasonal[3]
        for _ in range(self.seasonal[1]):
            series = series[season:] - series[:-season]
        return series

    def ours(self) -> toepsolve.Result:
        p, diff, q = self.order
        options = {"seasonal": self.seasonal, "fractional": self.fractional, "holes": "exact"}
        with warnings.catch_warnings(action="ignore"):
            return toepsolve.fit_arma(self.series, p, q, diff=diff, **options)

    def peer(self, method: str = "innovations_mle") -> Any:
        """Of the differenced series, whose exact likelihood is the one to compare."""
        from statsmodels.tsa.arima.model import ARIMA

        p, _, q = self.order
        seasonal_p, _, seasonal_q, season = self.seasonal
        with warnings.catch_warnings(action="ignore"):
            return ARIMA(
                self.differenced(),
                order=(p, 0, q),
                seasonal_order=(seasonal_p, 0, seasonal_q, season),
                trend="c" if self.has_mean else "n",
            ).fit(method=method)


def column_file(name: str) -> Path:
    return _DATA / f"{name}.csv"


def _column(name: str) -> np.ndarray:
    return np.genfromtxt(column_file(name), delimiter=",", skip_header=1)[:, 1]


def times_seasonal(polynomial: Any, seasonal: Any, season: int) -> np.ndarray:
    return np.convolve(polynomial, np.kron(seasonal, np.eye(1, season)[0]))


def simulated(size: int, above: Any, below: Any, seed: int = 0) -> np.ndarray:
    from scipy.signal import lfilter

    start = 2000 + len(above)
    return lfilter(above, below, np.random.default_rng(seed).standard_normal(start + size))[start:]


def _seasonal(season: int, size: int) -> Case:
    series = simulated(size, times_seasonal([1, 0.3], [1, 0.5], season), [1, -0.6])
    name = f"(1,0,1)(0,0,1), season {season:,}, N = {size:,}"
    return Case(name, series, (1, 0, 1), (0, 0, 1, season))


def _fractional(size: int = 15_000, d: float = 0.3) -> Case:
    k = np.arange(1, size)
    series = toepsolve.sample(np.cumprod(np.append(1, (k - 1 + d) / (k - d))), size, seed=0)
    series[np.random.default_rng(1).choice(size, size // 10, replace=False)] = np.nan
    return Case(f"fractional, N = {size:,}, 10% holes", series, (0, 0, 0), fractional=True)


def _timed_cases() -> Iterator[tuple[Case, float]]:
    yield Case("the airline model", np.log(_column("airline")), (0, 1, 1), (0, 1, 1, 12)), 5
    yield (
        Case("ARMA(2,1), N = 100,000", simulated(10**5, [1, 0.5], [1, -0.5, 0.25]), (2, 0, 1)),
        15,
    )
    yield _seasonal(52, 1000), 25
    yield _seasonal(168, 2000), 400


def _speed_row(case: Case, target: float) -> list[str]:
    reached = []
    ours, peer = race(
        lambda: reached.append(case.ours().loglik), lambda: reached.insert(0, case.peer().llf)
    )
    if reached[-1] < reached[0] - TOLERANCE:
        raise SystemExit(f"{case.name}: our likelihood is lower, so the timing means nothing.")
    return [case.name, f"{reached[-1]:.4f}", f"{reached[0]:.4f}", *versus(ours, peer, target)]


def arma() -> None:
    # Neither side is timed with its imports.
    first = next(_timed_cases())[0]
    first.ours(), first.peer()
    print_table(
        ("Fit, against `innovations_mle`", "Log-likelihood", "Peer's", *VERSUS),
        (_speed_row(*each) for each in _timed_cases()),
    )


def _large_case(index: int) -> Case:
    return _seasonal(*((365, 3650), (8760, 50_000))[index]) if index < 2 else _fractional()


def arma_large() -> None:
    def row(index: int) -> list[str]:
        case = _large_case(index)
        if not case.ours().converged:
            raise SystemExit(f"{case.name}: the fit has not converged.")
        peak = process_peak_bytes(
            f"from benchmarks.arma import _large_case; _large_case({index}).ours()"
        )
        verdict = megabytes(int(_MOST_BYTES)) + " MISSED" * (peak > _MOST_BYTES)
        return [case.name, duration(race(case.ours)[0]), megabytes(peak), verdict]

    print_table(("Fit, with no peer", "Time", "Whole process", "Target"), map(row, range(3)))


def _stable(rng: np.random.Generator, order: int) -> np.ndarray:
    """A polynomial with reflection coefficients drawn evenly from -0.95 to 0.95."""
    polynomial = np.ones(1)
    for reflection in rng.uniform(-0.95, 0.95, order):
        polynomial = np.append(polynomial, 0)
        polynomial = polynomial + reflection * polynomial[::-1]
    return polynomial


def random_case(seed: int) -> Case:
    """One in four is seasonal, and one in three is fitted with orders other than its own."""
    rng = np.random.default_rng(seed)
    size, season = int(rng.choice([50, 100, 200, 500])), int(rng.choice([4, 7, 12]))
    p, q = (int(order) for order in rng.integers(0, 4 if seed % 4 else 3, 2))
    seasonal_p, seasonal_q = (0, 0) if seed % 4 else ((1, 0), (0, 1), (1, 1))[rng.integers(3)]
    above = times_seasonal(_stable(rng, q), _stable(rng, seasonal_q), season)
    below = times_seasonal(_stable(rng, p), _stable(rng, seasonal_p), season)
    series, diff = 10 + simulated(size, above, below, seed), int(rng.random() < 0.15)
    if seed % 3 == 0 or not p + q:
        p, q = int(rng.integers(1, 4)), int(rng.integers(1, 4))
    seasonal = _NO_SEASON if seed % 4 else (seasonal_p, 0, seasonal_q, season)
    return Case(f"seed {seed}", series, (p, diff, q), seasonal)


def public_cases() -> Iterator[Case]:
    sunspots, airline, co2 = _column("sunspots"), np.log(_column("airline")), _column("co2")
    # The stretch after the last gap, as means of four weeks.
    co2 = co2[np.flatnonzero(np.isnan(co2))[-1] + 1 :]
    co2 = co2[len(co2) % 4 :].reshape(-1, 4).mean(axis=1)
    for p in range(4):
        for q in range(not p, 4):
            yield Case("sunspots", sunspots, (p, 0, q))
            yield Case("airline", airline, (p, 1, q))
            if max(p, q) < 3:
                yield Case("airline", airline, (p, 1, q), (0, 1, 1, 12))
                yield Case("co2", co2, (p, 1, q), (1, 0, 0, 13))


def peer_loglik(case: Case) -> float:
    """The better of statsmodels' two exact methods; minus infinity if both fail."""
    reached = [-np.inf]
    for method in ("innovations_mle", "statespace"):
        try:
            fit = case.peer(method)
        except (ValueError, np.linalg.LinAlgError):
            continue
        # Where its filter breaks down, it leaves those samples out of the likelihood.
        if np.isfinite(fit.llf) and fit.llf_obs.all():
            reached.append(fit.llf)
    return max(reached)


def _batch_row(name: str, table: np.ndarray, **options: Any) -> list[str]:
    def loop() -> list[float]:
        return [toepsolve.fit_arma(series, **options).loglik for series in table[:_LOOPED]]

    batch = partial(toepsolve.fit_arma_batch, **options)
    require_close(batch(table[:_LOOPED]).loglik, loop())
    ours, looped = race(partial(batch, table), loop)
    return [name, *versus(ours, looped * len(table) / _LOOPED, 3)]


def arma_batch() -> None:
    table = 10 + simulated(100 * _MEMBERS, [1, 0.4], [1, -0.6], 0).reshape(_MEMBERS, 100)
    models: dict[str, dict[str, Any]] = {
        "AR(1)": {"ar_order": 1},
        "ARMA(1,1)": {"ar_order": 1, "ma_order": 1},
        "ARMA(2,1)": {"ar_order": 2, "ma_order": 1},
    }

    def growth() -> Iterator[list[str]]:
        for count in (_MEMBERS // 10, _MEMBERS):
            job = partial(toepsolve.fit_arma_batch, table[:count], 1, 1)
            yield [f"{count:,}", duration(*race(job)), megabytes(peak_bytes(job))]

    with warnings.catch_warnings(action="ignore"):
        print_table(
            (f"{_MEMBERS:,} series of 100 values, against a loop of our own fits", *VERSUS),
            (_batch_row(name, table, **options) for name, options in models.items()),
        )
        print_table(("ARMA(1,1) fits in a batch", "Time", "Memory"), growth())
