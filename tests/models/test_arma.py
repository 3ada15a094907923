"""ARMA fits against published values, and against dense algebra on the series as given."""

import subprocess
import sys
import warnings
from pathlib import Path

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_triangular, toeplitz
from scipy.signal import fftconvolve, freqz, lfilter
from scipy.special import gammaln, gammasgn
from scipy.stats import chi2
from statsmodels.stats.diagnostic import acorr_ljungbox

import toepsolve
from toepsolve import AccuracyWarning, InputError, progress
from toepsolve.models.arma import bridging, checked_fit, search, solved, toeplitz_likelihood
from toepsolve.models.arma.residuals import chi_square_tail
from toepsolve.models.arma.structure import Structure
from toepsolve.models.gaussian.differencing import Differencing
from toepsolve.models.gaussian.regression import RegressionData

fit_arma = toepsolve.fit_arma
DATA = Path(__file__).parents[2] / "sample_data"


@pytest.fixture(params=["filter", "toeplitz"])
def engine(request, monkeypatch):
    """Run the test on each way to the likelihood, whichever is the faster."""

    def is_faster(structure, *sizes):
        return request.param == "filter" and not structure.fractional

    for module in (bridging, checked_fit):
        monkeypatch.setattr(module, "filter_is_faster", is_faster)


def column(name):
    return np.genfromtxt(DATA / name, delimiter=",", skip_header=1)[:, 1]


def spaced(coefficients, step):
    return np.append(1, np.kron(coefficients, np.eye(step)[-1]))


def polynomials(ar=(), ma=(), seasonal_ar=(), seasonal_ma=(), season=1):
    below = np.convolve(spaced(np.negative(ar), 1), spaced(np.negative(seasonal_ar), season))
    return np.convolve(spaced(ma, 1), spaced(seasonal_ma, season)), below


def simulated(size, seed=0, **model):
    noise = np.random.default_rng(seed).standard_normal(size + 2000)
    return lfilter(*polynomials(**model), noise)[2000:]


def model_lags(above, below, d, size, terms=3000):
    response = lfilter(above, below, np.eye(1, terms)[0])
    both_sides = fftconvolve(response, response[::-1])
    if d is None:
        return both_sides[terms - 1 :][:size]
    k = np.abs(np.arange(1 - terms, size + terms - 1))
    logarithms = (
        gammaln(1 - 2 * d) + gammaln(k + d) - gammaln(d) - gammaln(1 - d) - gammaln(k + 1 - d)
    )
    return fftconvolve(np.exp(logarithms) * gammasgn(k + d) * gammasgn(d), both_sides, "valid")


class Dense:
    """The series given its first values, which must be observed, as one Gaussian vector."""

    def __init__(self, series, p, q, diff=0, seasonal=(0, 0, 0, 1), forecast=0, **options):
        self.orders, self.season = (p, q, seasonal[0], seasonal[2]), seasonal[3]
        self.fractional = options.get("fractional", False)
        self.values = np.append(series, np.full(forecast, np.nan))
        taps, size = np.ones(1), len(self.values)
        for step in [1] * diff + [self.season] * seasonal[1]:
            taps = np.convolve(taps, spaced([-1], step))
        self.span, self.steps = len(taps) - 1, forecast
        self.design = options.get("regressors", np.empty((size, 0)))
        if not (self.span or options.get("keep_mean")):
            self.design = np.column_stack((np.ones(size), self.design))
        differences = toeplitz(np.pad(taps, (0, size - len(taps))), np.zeros(size))[self.span :]
        self.summing = np.linalg.inv(differences[:, self.span :])
        self.carrying = -self.summing @ differences[:, : self.span]
        self.seen = ~np.isnan(self.values[self.span :])

    def moments(self, solution):
        *factors, d, regression = np.split(solution, np.cumsum([*self.orders, self.fractional]))
        lags = model_lags(
            *polynomials(*factors, self.season), d[0] if len(d) else None, len(self.seen)
        )
        trend = self.design @ regression
        mean = trend[self.span :] + self.carrying @ (self.values - trend)[: self.span]
        return mean, self.summing @ toeplitz(lags) @ self.summing.T

    def whitened(self, solution):
        (mean, covariance), seen = self.moments(solution), self.seen
        root = np.linalg.cholesky(covariance[np.ix_(seen, seen)])
        return solve_triangular(root, (self.values[self.span :] - mean)[seen], lower=True), root

    def loglik(self, solution):
        white, root = self.whitened(solution)
        spread = np.log(2 * np.pi * np.mean(white**2))
        return -len(white) * (spread + 1) / 2 - np.log(root.diagonal()).sum()

    def forecast(self, solution):
        (mean, covariance), (white, root) = self.moments(solution), self.whitened(solution)
        gains = solve_triangular(root, covariance[self.seen, -self.steps :], lower=True)
        variances = covariance.diagonal()[-self.steps :] - (gains**2).sum(axis=0)
        return mean[-self.steps :] + white @ gains, np.sqrt(variances * np.mean(white**2))


def test_the_airline_model_as_r_gives_it():
    fit = fit_arma(np.log(column("airline.csv")), 0, 1, diff=1, seasonal=(0, 1, 1, 12))
    assert_allclose([*fit.ma, *fit.seasonal_ma], [-0.401823, -0.556936], atol=3e-6)
    assert_allclose(fit.loglik, 244.696487, rtol=0, atol=1e-6)
    assert_allclose(fit.stderr, [0.0896, 0.0731], atol=1e-4)
    assert_allclose([fit.aic, fit.bic], -2 * 244.696487 + 3 * np.array([2, np.log(131)]))
    assert (fit.converged, fit.warnings, fit.mean, len(fit.ar)) == (True, [], None, 0)
    peer = acorr_ljungbox(fit.residuals, [24], model_df=2).to_numpy()[0]
    assert_allclose(fit.ljung_box, [peer[0], 24, 22, peer[1]])


REGRESSORS = np.column_stack((np.sin(np.arange(135) / 3), np.arange(135) > 70))
CASES = {
    "white noise": (simulated(120) + 4, 0, 0, {}),
    "random walk": (simulated(120).cumsum(), 0, 0, {"diff": 1}),
    "mixed": (simulated(120, ar=[1.2, -0.6], ma=[0.5]) + 50, 2, 1, {}),
    "regression": (simulated(120, ar=[0.7]), 1, 0, {"regressors": REGRESSORS}),
    "both AR factors": (
        simulated(120, ar=[0.6], seasonal_ar=[0.85], season=7),
        1,
        0,
        {"seasonal": (1, 0, 0, 7), "keep_mean": True},
    ),
    "differences": (
        lfilter(1, np.convolve([1, -1], [1, 0, 0, 0, -1]), simulated(120, ma=[0.5, 0.3])),
        0,
        2,
        {"diff": 1, "seasonal": (1, 1, 0, 4), "regressors": REGRESSORS},
    ),
    "fractional": (simulated(120, ar=[0.3]) + 2, 0, 0, {"fractional": True}),
    "fractional and AR": (simulated(120, ar=[-0.7]), 1, 0, {"fractional": True}),
}


@pytest.mark.parametrize("holes", [[], [9, 10, 11, 40, 44, 117, 119]], ids=["whole", "holes"])
@pytest.mark.parametrize("case", CASES)
def test_the_fit_is_the_dense_maximum(case, holes, engine):
    series, p, q, options = CASES[case]
    series = series.copy()
    series[holes] = np.nan
    fit = fit_arma(series, p, q, holes="exact", forecast=15, **options)
    dense = Dense(series, p, q, forecast=15, **options)
    assert fit.converged
    assert_allclose(fit.loglik, dense.loglik(fit.solution), 1e-10)
    white = dense.whitened(fit.solution)[0]
    assert_allclose(fit.variance, np.mean(white**2), 1e-9)
    assert_allclose([fit.forecast, fit.forecast_stderr], dense.forecast(fit.solution), 1e-8, 1e-9)
    assert (np.isnan(fit.residuals) == np.isnan(series[dense.span :])).all()
    assert_allclose(fit.residuals[dense.seen[:-15]], white, atol=1e-8)
    peer = acorr_ljungbox(white, [int(fit.ljung_box[1])]).lb_stat.item()
    assert_allclose(fit.ljung_box[[0, 3]], [peer, chi2.sf(peer, fit.ljung_box[2])], 1e-6)

    def height(move):
        return dense.loglik(fit.solution + move)

    # In units of a hundredth of a standard error.
    if len(moves := np.diag(fit.stderr / 100)):
        assert max(abs(height(a) - height(-a)) for a in moves) < 3e-5
        bends = [
            [height(a - b) + height(b - a) - height(a + b) - height(-a - b) for a in moves]
            for b in moves
        ]
        assert_allclose(np.linalg.inv(np.array(bends) / 4).diagonal() ** 0.5, 100, 2e-3)


def test_a_higher_maximum_than_the_first_is_found(monkeypatch):
    series = column("sunspots.csv")
    with warnings.catch_warnings(action="ignore"):
        highest = fit_arma(series, 3, 1)
        monkeypatch.setattr(search, "_searched", lambda surface, summit, starts: summit)
        first = fit_arma(series, 3, 1)
    dense = Dense(series, 3, 1)
    assert first.converged
    assert highest.converged
    assert dense.loglik(highest.solution) > dense.loglik(first.solution) + 0.4


def test_holes_before_the_first_difference_count_as_those_at_the_end_do(engine):
    """Reversed in time, a series has the same likelihood."""
    series = np.log(column("airline.csv"))
    series[[0, 2, 5, 14, 60]] = np.nan
    forward, backward = (
        fit_arma(x, 0, 1, diff=1, seasonal=(0, 1, 1, 12), holes="exact")
        for x in (series, series[::-1])
    )
    assert_allclose(forward.loglik, backward.loglik, 1e-9)
    assert_allclose(forward.solution, backward.solution, 1e-4)


@pytest.mark.parametrize(
    ("orders", "fractional", "coefficients"),
    [
        ((2, 1, 1, 1), False, [0.5, -0.3, 0.4, 0.3, -1]),
        ((2, 0, 1, 0), False, [1.5, -0.501, 0.5]),
        ((1, 1, 2, 0), False, [0.5, -1, 0.5, 0.48]),
        ((1, 0, 0, 1), True, [0.8, 0.5, 0.3]),
        ((0, 1, 0, 0), True, [0.5, 1e-9]),
    ],
)
def test_the_likelihood_and_its_gradient_at_long_memories(orders, fractional, coefficients, engine):
    structure, series = Structure(orders, 4, fractional), simulated(90, ar=[0.5])
    data = RegressionData(series[None], np.empty(0, int), [], Differencing())
    surface = checked_fit.likelihood_for(structure, data)
    point = structure.point(np.array(coefficients, float))
    here = surface.at(point[None])
    *factors, d = np.split(np.array(coefficients, float), np.cumsum(orders))
    lags = model_lags(*polynomials(*factors, 4), d[0] if fractional else None, 90, 30_000)
    variance = series @ np.linalg.solve(toeplitz(lags), series) / 90
    assert_allclose(here.heights[0], toepsolve.loglik(series, lags * variance).loglik, 1e-9)
    moves = 1e-5 * np.eye(len(point))
    slopes = (surface.at(point + moves).heights - surface.at(point - moves).heights) / 2e-5
    assert_allclose(here.gradients[0], slopes, 1e-5, 1e-4)


@pytest.mark.parametrize("holes", [[], [5, 2000]])
def test_the_filter_and_the_rational_and_superfast_solvers_give_one_fit(monkeypatch, holes):
    series = simulated(toeplitz_likelihood.RATIONAL_FROM, ar=[0.5, -0.25], ma=[0.7])
    series[holes] = np.nan
    filtered = fit_arma(series, 2, 1, holes="exact", forecast=3)
    monkeypatch.setattr(checked_fit, "filter_is_faster", lambda *sizes: False)
    rational = fit_arma(series, 2, 1, holes="exact", forecast=3)
    monkeypatch.setattr(solved, "_WIDEST_SYMBOL", 0)
    superfast = fit_arma(series, 2, 1, holes="exact", forecast=3)
    assert rational.method == "recursion" != superfast.method
    for name in ("solution", "stderr", "loglik", "residuals", "ljung_box", "forecast"):
        assert_allclose(getattr(rational, name), getattr(superfast, name), 1e-6, 1e-7)
        assert_allclose(getattr(rational, name), getattr(filtered, name), 1e-6, 1e-7)


def test_a_long_season_is_recovered_with_progress():
    series = simulated(3650, ar=[0.6], seasonal_ma=[0.5], season=365)
    reports = []
    with progress.listening(lambda *report: reports.append(report)):
        fit = fit_arma(series, 1, 0, seasonal=(0, 0, 1, 365))
    assert (np.abs(fit.solution - [0.6, 0.5, 0]) < 3 * fit.stderr).all()
    shares = [share for stage, share in reports if stage == "Fitting"]
    assert 0 < shares[0] < shares[-1] < 1


def test_the_spectrum_is_that_of_the_coefficients():
    fit = fit_arma(column("sunspots.csv"), 2, 1, seasonal=(1, 0, 0, 11), spectrum=9, rate=4)
    above, below = polynomials(fit.ar, fit.ma, fit.seasonal_ar, (), 11)
    assert_allclose(fit.frequencies, np.linspace(0, 2, 9))
    response = freqz(above, below, fit.frequencies, fs=4)[1]
    assert_allclose(fit.spectrum, fit.variance / 4 * np.abs(response) ** 2)


@pytest.mark.parametrize(("scale", "level"), [(1e-120, 0), (1e120, 0), (1, 1e9)])
def test_units_and_level_do_not_matter(scale, level):
    series = column("sunspots.csv")
    plain, moved = fit_arma(series, 2, 1), fit_arma(series * scale + level, 2, 1)
    assert moved.converged
    assert_allclose(moved.solution[:3], plain.solution[:3], atol=1e-4)
    assert_allclose(moved.stderr / [1, 1, 1, scale], plain.stderr, 1e-3)


@pytest.mark.parametrize(
    ("series", "orders", "options", "words"),
    [
        (simulated(100), (0, 1), {"diff": 1}, "MA factor has a root on the unit circle"),
        (simulated(400).cumsum().cumsum(), (1, 0), {}, "AR factor has a root on the unit circle"),
        (simulated(400).cumsum(), (0, 0), {"fractional": True}, "edge of its range"),
        (simulated(1000, seed=1), (1, 1), {}, "cancel"),
        (np.sin(np.arange(100.0)), (2, 0), {"keep_mean": True}, "not converged"),
    ],
)
def test_a_doubtful_fit_says_so(series, orders, options, words):
    with pytest.warns(AccuracyWarning) as caught:
        fit = fit_arma(series, *orders, **options)
    assert fit.warnings == [str(warning.message) for warning in caught]
    assert any(words in message for message in fit.warnings)
    assert {warning.filename for warning in caught} == {__file__}
    assert fit.converged == (words != "not converged")


def test_coefficients_that_the_data_cannot_show_have_no_standard_errors():
    """No two observed values are within a step of each other."""
    series = np.where(np.arange(80) % 2, np.nan, simulated(80))
    with pytest.warns(AccuracyWarning) as caught:
        fit = fit_arma(series, 0, 1, holes="exact")
    assert any("Hessian" in str(warning.message) for warning in caught)
    assert np.isnan(fit.stderr).all()


def test_a_climb_that_stops_early_is_found_out(monkeypatch):
    monkeypatch.setattr(search, "_highest_from", lambda surface, starts, *more: (starts[0], -1e9))
    monkeypatch.setattr(search, "MOST_RESTARTS", 1)
    with pytest.warns(AccuracyWarning, match="not converged"):
        assert not fit_arma(column("sunspots.csv"), 2, 0).converged


NOISE = simulated(40)


@pytest.mark.parametrize(
    ("series", "options", "words"),
    [
        ([1, 2, 4], {}, "3 samples are too few"),
        (np.full(30, 0.1), {}, "constant"),
        (np.arange(30.0), {"diff": 2}, "constant"),
        (NOISE * 1e200, {}, "Rescale"),
        (NOISE + 1j, {}, "real"),
        (NOISE, {"diff": 10**12}, "leaves none"),
        (NOISE, {"diff": -1}, "`diff`"),
        (NOISE, {"seasonal": (1, 1, 12)}, "four whole numbers"),
        (NOISE, {"seasonal": (1, 0, 0, 1)}, "season"),
        (NOISE, {"seasonal": (0, 0, 1, 40)}, "reaches back 40"),
        (NOISE, {"regressors": NOISE[::-1], "forecast": 2}, "2 steps of `forecast`"),
        (NOISE, {"regressors": np.ones(40), "names": ["one"]}, "'one'.*`keep_mean`"),
        (NOISE, {"regressors": np.ones(40), "diff": 1}, "Regressor 1.*once differenced"),
        (np.append(NOISE, np.nan), {}, "holes='exact'"),
        (
            np.where(np.arange(40) % 4, NOISE, np.nan),
            {"holes": "exact", "seasonal": (0, 1, 0, 4)},
            "do not determine the holes",
        ),
    ],
)
def test_refusals(series, options, words, engine):
    with pytest.raises(InputError, match=words):
        fit_arma(series, 1, 1, **options)


def test_nothing_needs_scipy():
    program = (
        "import sys; sys.modules['scipy'] = None; import toepsolve\n"
        "toepsolve.loglik(toepsolve.sample([2, 1], 2), [2, 1], regressors=[1, 1]).gradient\n"
        "series = [1, 3, 2, 2, 4, 1, -1, 0, -2, -1, 2, 1, 3, 2]\n"
        "print(toepsolve.fit_arma(series, 1, 0).converged)\n"
        "print(toepsolve.fit_arma(series, 0, 0, fractional=True).converged)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "True\nTrue\n"


@pytest.mark.parametrize("freedom", [1, 2, 3, 10, 23, 730, 17_519])
def test_the_tail_of_chi_square(freedom):
    for statistic in (0, 1e-9, 0.5 * freedom, freedom, 1.1 * freedom, freedom + 900):
        assert_allclose(chi_square_tail(statistic, freedom), chi2.sf(statistic, freedom), 1e-9)


def smooth(pole, seed, size=400):
    noise = np.random.default_rng(seed).standard_normal(size + 5000)
    return lfilter([1], np.poly([pole] * 3), noise)[5000:]


def exact_ar_likelihood(series, order):
    """As a function of mpmath's coefficients. Gohberg and Semencul give the start's precision."""
    past = mpmath.matrix(np.lib.stride_tricks.sliding_window_view(series, order + 1)[:, ::-1])
    products, start = past.T * past, mpmath.matrix(series[:order])

    def lower(column):
        return mpmath.matrix(toeplitz(np.array(column, object), [0] * order).tolist())

    def height(*ar):
        taps = [1, *(-value for value in ar)]
        ahead, behind = lower(taps[:-1]), lower(taps[:0:-1])
        precision = ahead * ahead.T - behind * behind.T
        taps = mpmath.matrix(taps)
        energy = (taps.T * products * taps + start.T * precision * start)[0]
        spread = mpmath.log(2 * mpmath.pi * energy / len(series)) + 1
        return (mpmath.log(mpmath.det(precision)) - len(series) * spread) / 2

    return height


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("pole", [0.95, 0.99])
def test_a_smooth_series_gets_its_maximum_and_standard_errors(pole, seed):
    series = smooth(pole, seed)
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        fit = fit_arma(series, 3, 0, keep_mean=True)
    is_on_the_circle = np.abs(np.roots([1, *-fit.ar])).max() > 0.999
    assert fit.converged
    assert len(fit.warnings) == (1 if is_on_the_circle else 0)
    with mpmath.workdps(50):
        height, top = exact_ar_likelihood(series, 3), list(map(mpmath.mpf, fit.ar))
        units = np.eye(3, dtype=int)
        slope = mpmath.matrix([mpmath.diff(height, top, a.tolist()) for a in units])
        bends = [[-mpmath.diff(height, top, (a + b).tolist()) for a in units] for b in units]
        covariance = mpmath.matrix(bends) ** -1
        assert_allclose(fit.loglik, float(height(*top)), 0, 1e-6)
        assert 0 <= (slope.T * covariance * slope)[0] / 2 < 1e-6
        assert_allclose(fit.stderr**2, [float(covariance[i, i]) for i in range(3)], 1e-3)


def test_the_innovation_after_a_gap_spans_it(engine):
    walk = [0, 1, 0, -1, 0, 1, np.nan, np.nan, np.nan, 9, 10, 9]
    residuals = fit_arma(walk, 0, 0, diff=1, holes="exact").residuals
    assert_allclose(residuals, [1, -1, -1, 1, 1, np.nan, np.nan, np.nan, 8 / 4**0.5, 1, -1])


@pytest.mark.parametrize("diff", [0, 1, 2])
def test_holes_at_either_end_change_neither_the_fit_nor_its_test(diff, engine):
    series = lfilter([1], np.poly([1] * diff), simulated(150, ar=[0.5, -0.3]))
    plain = fit_arma(series, 1, 0, diff=diff, forecast=4)
    padded = np.pad(series, (7, 100), constant_values=np.nan)
    fit = fit_arma(padded, 1, 0, diff=diff, holes="exact")
    for name in ("solution", "stderr", "loglik"):
        assert_allclose(getattr(fit, name), getattr(plain, name), 1e-4)
    # The p-value follows from these three, and so far out in the tail magnifies their error.
    assert_allclose(fit.ljung_box[:3], plain.ljung_box[:3], 1e-4)
    # Under one model, so that where two climbs happened to stop does not count.
    applied = fit_arma(padded, model=plain, holes="exact")
    assert_allclose(
        applied.residuals, np.pad(plain.residuals, (7, 100), constant_values=np.nan), 0, 1e-5
    )
    late = fit_arma(padded[:-100], model=plain, holes="exact", forecast=4)
    assert_allclose(
        [late.forecast, late.forecast_stderr], [plain.forecast, plain.forecast_stderr], 1e-5
    )


def test_early_holes_give_the_same_fields_by_either_way(monkeypatch):
    series = np.log(column("airline.csv"))[:60]
    series[[0, 2, 5, 12, 14, 17, 29, 41, 58]] = np.nan
    options = {"diff": 1, "seasonal": (0, 1, 0, 12), "holes": "exact", "forecast": 30}
    options["regressors"] = np.sin(np.arange(90) / 5)
    filtered = fit_arma(series, 0, 1, **options)
    for module in (bridging, checked_fit):
        monkeypatch.setattr(module, "filter_is_faster", lambda *sizes: False)
    solved_for = fit_arma(series, 0, 1, **options)
    assert np.count_nonzero(~np.isnan(filtered.residuals)) == 60 - 13 - 9
    for name in ("solution", "stderr", "loglik", "residuals", "forecast", "forecast_stderr"):
        assert_allclose(getattr(filtered, name), getattr(solved_for, name), 1e-5, 1e-8)


def test_more_holes_than_a_dense_matrix_could_hold(rng):
    series = simulated(50_000, ar=[0.8])
    series[rng.choice(50_000, 21_000, replace=False)] = np.nan
    fit = fit_arma(series, 1, 0, holes="exact", keep_mean=True)
    # An AR(1) depends on its last observed value alone.
    times = np.flatnonzero(~np.isnan(series))
    decays = np.append(0, fit.ar[0] ** np.diff(times))
    variances = (1 - decays**2) / (1 - fit.ar[0] ** 2)
    white = (series[times] - decays * np.roll(series[times], 1)) / np.sqrt(variances)
    assert_allclose(fit.residuals[times], white, atol=1e-9)
    spread = np.log(2 * np.pi * np.mean(white**2)) + 1
    assert_allclose(fit.loglik, -(len(white) * spread + np.log(variances).sum()) / 2, 1e-11)
    assert abs(fit.ar[0] - 0.8) < 3 * fit.stderr[0]


def test_a_long_forecast_of_summed_noise_keeps_its_digits():
    series = simulated(60).cumsum().cumsum()
    series[20] = np.nan
    fit = fit_arma(series, 0, 0, diff=2, holes="exact", forecast=5000)
    steps = np.arange(1, 5001.0)
    assert_allclose(fit.forecast, series[-1] + steps * (series[-1] - series[-2]), 1e-10)
    assert_allclose(fit.forecast_stderr**2, fit.variance * np.cumsum(steps**2), 1e-10)


def test_constant_residuals_cannot_be_tested():
    fit = fit_arma(np.arange(30) * 0.25, 0, 0, diff=1)
    assert np.isnan(fit.ljung_box[[0, 3]]).all()


def test_the_poles_are_those_of_both_factors():
    fit = fit_arma(column("sunspots.csv"), 2, 1, seasonal=(1, 0, 0, 11))
    assert_allclose(
        np.poly(fit.poles), polynomials(fit.ar, (), fit.seasonal_ar, (), 11)[1], 0, 1e-12
    )
    assert (np.diff(np.angle(fit.poles)) > 0).all()
    assert fit_arma(NOISE, 0, 1).poles.shape == (0,)


def test_numpy_scalars_serve_as_counts_and_amounts():
    def fields(count, amount):
        orders = {"diff": count(1), "seasonal": tuple(map(count, (1, 0, 0, 100)))}
        asked = {"forecast": count(120), "spectrum": count(100), "rate": amount(0.75)}
        symbol = toepsolve.RationalSymbol.from_arma([0.5], variance=amount(0.75))
        found = [
            fit_arma(column("sunspots.csv"), count(2), count(0), **orders, **asked).to_dict(),
            {"draws": toepsolve.sample(symbol, count(100), count=count(100), seed=count(3))},
        ]
        for covariance in (symbol, 0.5 ** np.arange(40)):
            settings = {"mean": amount(0.75), "prewhiten": amount(2.0**-30)}
            found.append(toepsolve.loglik(NOISE, covariance, **settings).to_dict("gradient"))
        return found

    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        for count in (np.int8, np.int64):
            np.testing.assert_equal(fields(count, np.float32), fields(int, float))


def test_every_variant_of_the_kernels_gives_one_fit(variant):
    fit = fit_arma(column("sunspots.csv")[:80], 2, 0, forecast=2)
    dense = Dense(column("sunspots.csv")[:80], 2, 0, forecast=2)
    assert fit.converged
    assert_allclose(fit.loglik, dense.loglik(fit.solution), 1e-10)
    assert_allclose([fit.forecast, fit.forecast_stderr], dense.forecast(fit.solution), 1e-8)


@pytest.mark.filterwarnings("ignore::toepsolve.AccuracyWarning")
@pytest.mark.parametrize("holes", [[], [9, 10, 25]])
@pytest.mark.parametrize(
    "options", [{}, {"fractional": True}, {"diff": 1, "seasonal": (0, 1, 1, 3)}], ids=str
)
def test_each_fitted_value_is_the_forecast_from_those_before(engine, options, holes):
    series = 5 + simulated(40, ar=[0.5], ma=[0.3])
    series[holes] = np.nan
    fit = fit_arma(series, 1, 0, holes="exact", **options)
    span = 40 - len(fit.residuals)
    assert np.isnan(fit.fitted[:span]).all()
    for t in range(span + 1, 40):
        expected = Dense(series[:t], 1, 0, forecast=1, **options).forecast(fit.solution)[0]
        assert fit.fitted[t] == pytest.approx(expected.item(), rel=1e-7), t


def test_fitted_values_after_a_hole_among_the_first(engine):
    series = np.array([1, np.nan, 4, 6, 5, np.nan, 9, 7, 8, 12])
    fit = fit_arma(series, 0, 0, seasonal=(0, 1, 0, 2), holes="exact")
    assert_allclose(fit.fitted, [np.nan, np.nan, 1, np.nan, 4, 6, 5, 6, 9, 7])


@pytest.mark.parametrize("options", [{"diff": 1}, {"seasonal": (0, 1, 0, 4)}], ids=str)
def test_the_drift_is_the_slope_of_a_trend(options):
    series = simulated(80, ar=[0.5]).cumsum() + 0.7 * np.arange(80)
    fit = fit_arma(series, 1, 0, drift=True, forecast=3, **options)
    dense = Dense(series, 1, 0, forecast=3, regressors=np.arange(83.0)[:, None], **options)
    assert fit.solution.tolist() == [*fit.ar, fit.drift]
    assert fit.loglik == pytest.approx(dense.loglik(fit.solution))
    assert_allclose(fit.forecast, dense.forecast(fit.solution)[0])


def test_logarithms_are_turned_back():
    series = np.exp(simulated(80, ar=[0.5]))
    fit = fit_arma(series, 1, 0, log=True, forecast=3, level=80)
    plain = fit_arma(np.log(series), 1, 0, forecast=3)
    assert_allclose(fit.fitted, np.exp(plain.fitted))
    assert_allclose(fit.forecast_stderr, plain.forecast_stderr)
    assert_allclose(fit.forecast_upper, np.exp(plain.forecast + 1.2815516 * plain.forecast_stderr))


def test_a_stored_model_on_new_data(engine):
    fit = fit_arma(3 + simulated(200, ar=[0.5], ma=[0.4]), 1, 1)
    series = 3 + 2 * simulated(30, 1, ar=[0.7])
    applied = fit_arma(series, model=fit, forecast=2)
    dense = Dense(series, 1, 1, forecast=2)
    white, root = dense.whitened(fit.solution)
    spread = 30 * np.log(2 * np.pi * fit.variance) + 2 * np.log(root.diagonal()).sum()
    assert applied.loglik == pytest.approx(-(spread + white @ white / fit.variance) / 2)
    assert_allclose(applied.residuals, white)
    assert_allclose(applied.forecast, dense.forecast(fit.solution)[0])
