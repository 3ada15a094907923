"""Many records, a filter's intercept and whitened frames, against dense algebra."""

import tracemalloc

import numpy as np
import pytest
from scipy.linalg import solve_sylvester, solve_toeplitz
from scipy.signal import lfilter

import toepsolve
from toepsolve import InputError, SingularMatrixError

LENGTHS = [30, 2, 17, 1, 4, 41, 9]
TOTAL = sum(LENGTHS)


def noise(rng, dtype, *shape):
    real = rng.standard_normal(shape)
    return real + 1j * rng.standard_normal(shape) if dtype is complex else real


def records(series, lengths=LENGTHS):
    return np.split(series, np.cumsum(lengths)[:-1])


def coloured(rng, dtype, *shape):
    return lfilter([1], [1, -1.1, 0.5], noise(rng, dtype, *shape), axis=0) + 3


def dense_lags(series, count, lengths=LENGTHS):
    columns = (series - series.mean(axis=0)).reshape(len(series), -1)
    parts = records(columns, lengths)
    sums = [sum(x[k:].T @ x[: max(0, len(x) - k)].conj() for x in parts) for k in range(count)]
    return np.array(sums) / len(series)


def lagged_rows(series, order):
    rows = [x[t - order : t + 1][::-1] for x in records(series) for t in range(order, len(x))]
    return np.array(rows)


@pytest.mark.parametrize("lengths", [LENGTHS, [400, 3, 300, 1]])
def test_lags_have_no_product_across_records(rng, dtype, lengths):
    table = coloured(rng, dtype, sum(lengths), 2)
    for lags in (3, max(lengths) + 2):
        expected = dense_lags(table, lags + 1, lengths)
        found = toepsolve.acov(table, lags, vector=True, trials=lengths)
        np.testing.assert_allclose(found, expected, atol=1e-13)
        found = toepsolve.acov(table[:, 0], lags, trials=lengths)
        np.testing.assert_allclose(found, expected[:, 0, 0], atol=1e-13)


def test_yule_walker(rng, dtype):
    table = coloured(rng, dtype, TOTAL, 2)
    lags = dense_lags(table, 6)
    fit = toepsolve.fit_ar(table[:, 0], 5, trials=LENGTHS)
    np.testing.assert_allclose(fit.solution, solve_toeplitz(lags[:5, 0, 0], lags[1:, 0, 0]))
    fit = toepsolve.fit_ar(table, 5, vector=True, trials=LENGTHS)
    np.testing.assert_allclose(fit.solution, toepsolve.block_levinson(lags).solution, atol=1e-12)


@pytest.mark.parametrize("channels", [1, 2])
def test_yule_walker_where_the_lags_lose_digits(rng, channels):
    times = np.linspace(-7, 7, 150)[:, None]
    pulses = [np.exp(-(times**2)) * np.cos(rng.uniform(1, 6, channels) * times) for _ in range(4)]
    table = np.vstack(pulses) + 1e-7 * rng.standard_normal((600, channels))
    order = 10
    padded = [np.pad(x, ((order, order), (0, 0))) for x in records(table, [150] * 4)]
    rows = np.array(
        [x[t - order : t + 1][::-1].ravel() for x in padded for t in range(order, len(x))]
    )
    expected = np.linalg.lstsq(rows[:, channels:], rows[:, :channels])[0]
    fit = toepsolve.fit_ar(table, order, vector=channels > 1, keep_mean=True, trials=150)
    assert fit.method in ("qr", "lattice")
    found = fit.solution.reshape(order, channels, channels).swapaxes(1, 2).reshape(-1, channels)
    np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize("estimator", ["covariance", "modified-covariance"])
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("order", [1, 5, 20])
@pytest.mark.filterwarnings("ignore:The fit is not stable")
def test_least_squares_on_the_stacked_rows(rng, dtype, estimator, intercept, order):
    if intercept and estimator != "covariance":
        dtype = float
    series = coloured(rng, dtype, TOTAL)

    def dense(order):
        rows = lagged_rows(series - series.mean(), order)
        if estimator != "covariance":
            rows = np.vstack((rows, rows[:, ::-1].conj()))
        design = np.hstack((rows[:, 1:], np.ones((len(rows), int(intercept)))))
        solution, (energy,), *_ = np.linalg.lstsq(design, rows[:, 0])
        return solution[:order], energy / len(rows), solution[order:].sum()

    fit = toepsolve.fit_ar(series, order, estimator=estimator, intercept=intercept, trials=LENGTHS)
    solution, variance, constant = dense(order)
    np.testing.assert_allclose(fit.solution, solution, atol=1e-11)
    np.testing.assert_allclose(fit.variance, variance)
    np.testing.assert_allclose(fit.mean, series.mean() + constant / (1 - solution.sum()))
    each = [dense(lower) for lower in range(1, order + 1)]
    np.testing.assert_allclose(fit.pacf, [found[0][-1] for found in each], atol=1e-10)
    np.testing.assert_allclose(fit.prediction_errors[1:], [found[1] for found in each])
    errors = [lfilter(fit.error_filter, 1, x) for x in records(series - fit.mean)]
    np.testing.assert_allclose(fit.residuals, np.concatenate(errors), atol=1e-10)


def test_least_squares_turns_to_qr(rng):
    tones = [np.cos(0.1 * np.arange(n) + rng.uniform(0, 6)) for n in LENGTHS]
    series = np.concatenate(tones) + 1e-7 * rng.standard_normal(TOTAL)
    rows = lagged_rows(series, 4)
    fit = toepsolve.fit_ar(series, 4, estimator="covariance", keep_mean=True, trials=LENGTHS)
    assert fit.method == "qr"
    np.testing.assert_allclose(fit.solution, np.linalg.lstsq(rows[:, 1:], rows[:, 0])[0], 1e-6)


def test_burg(rng, dtype):
    series = coloured(rng, dtype, TOTAL)
    taps = np.ones(1)
    for order in range(1, 7):
        rows = lagged_rows(series - series.mean(), order)
        forward = rows[:, :-1] @ taps
        backward = rows[:, 1:] @ taps[::-1].conj()
        energy = np.vdot(forward, forward) + np.vdot(backward, backward)
        taps = np.append(taps, 0)
        taps = taps - 2 * np.vdot(backward, forward) / energy * taps[::-1].conj()
    fit = toepsolve.fit_ar(series, 6, estimator="burg", trials=LENGTHS)
    np.testing.assert_allclose(fit.error_filter, taps, atol=1e-12)
    shrinkage = np.prod(1 - abs(fit.reflection) ** 2)
    np.testing.assert_allclose(fit.variance, series.var() * shrinkage)
    as_channel = toepsolve.fit_ar(series[:, None], 6, estimator="burg", vector=True, trials=LENGTHS)
    np.testing.assert_allclose(as_channel.error_filter.ravel(), taps, atol=1e-12)


def test_burg_on_channels(rng):
    table = coloured(rng, float, TOTAL, 2)
    rows = lagged_rows(table - table.mean(axis=0), 1)
    now, before = rows[:, 0], rows[:, 1]
    covariance = np.cov(table.T, bias=True)
    weight = np.linalg.inv(covariance)
    cross = solve_sylvester(now.T @ now @ weight, weight @ before.T @ before, 2 * now.T @ before)
    fit = toepsolve.fit_ar(table, 1, estimator="burg", vector=True, trials=LENGTHS)
    np.testing.assert_allclose(fit.solution[0], cross @ weight)
    first = np.cumsum([0, *LENGTHS[:-1]])
    np.testing.assert_allclose(fit.residuals[first], table[first] - fit.mean)


@pytest.mark.parametrize("estimator", ["burg", "covariance", "modified-covariance"])
def test_short_trials_give_the_true_model_and_order(rng, estimator):
    trials = lfilter([1], [1, -1.2, 0.6], rng.standard_normal((400, 112)))[:, 100:]
    fit = toepsolve.fit_ar(trials.ravel(), estimator=estimator, criterion="bic", trials=12)
    np.testing.assert_allclose(fit.solution, [1.2, -0.6], atol=0.04)


def test_a_forecast_continues_the_last_record(rng):
    series = coloured(rng, float, TOTAL)
    fit = toepsolve.fit_ar(series, 3, trials=LENGTHS, forecast=1)
    recent = series[::-1] - fit.mean
    np.testing.assert_allclose(fit.forecast, fit.mean + fit.solution @ recent[:3])
    with pytest.warns(toepsolve.AccuracyWarning, match="taken as the mean"):
        fit = toepsolve.fit_ar(series, 11, trials=LENGTHS, forecast=1)
    np.testing.assert_allclose(fit.forecast, fit.mean + fit.solution[:9] @ recent[:9])
    assert len(fit.warnings) == 1


def test_short_records_get_no_long_gaps(rng):
    lengths = [2] * 20_000 + [1000]
    series = rng.standard_normal(sum(lengths))
    tracemalloc.start()
    toepsolve.acov(series, 200, trials=lengths)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * series.nbytes


@pytest.mark.parametrize("trials", [7, [7, 9], [0, 20], [10.5, 9.5], [], "ten", 1e30, [5j, 15]])
def test_lengths_that_do_not_fit(rng, trials):
    with pytest.raises(InputError, match="`trials"):
        toepsolve.fit_ar(rng.standard_normal(20), 1, trials=trials)


@pytest.mark.parametrize("estimator", ["yule-walker", "burg", "covariance"])
@pytest.mark.parametrize("vector", [False, True])
def test_an_order_past_every_record(rng, estimator, vector):
    with pytest.raises(InputError, match=r"allows at most 3|one channel"):
        toepsolve.fit_ar(rng.standard_normal(80), 4, estimator=estimator, vector=vector, trials=4)


def stacked(inputs, outputs, lengths, length, lead, mode):
    """The rows that count, their targets, and the rows at the times of the record."""
    rows, targets, shown = [], [], []
    for u, y in zip(records(inputs, lengths), records(outputs, lengths), strict=True):
        n = len(u)
        for t in range(-20, n + 20):
            places = t + lead - np.arange(length)
            inside = (places >= 0) & (places < n)
            row = (u[places.clip(0, n - 1)] * inside[:, None]).ravel()
            in_record = 0 <= t < n
            if in_record:
                shown.append(row)
            full = min(0, -lead) <= t < max(n, n + length - 1 - lead)
            if {"causal": in_record, "valid": in_record and inside.all(), "full": full}[mode]:
                rows.append(row)
                targets.append(y[t] if in_record else 0 * y[0])
    return np.array(rows), np.array(targets), np.array(shown)


@pytest.mark.parametrize("mode", ["causal", "valid", "full"])
@pytest.mark.parametrize("lengths", [LENGTHS, [TOTAL]], ids=["trials", "one"])
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize(
    ("channels", "length", "lead", "ridge"),
    [(1, 1, 0, 0), (1, 5, 2, 0), (2, 4, -3, 0), (3, 3, 6, 0.7)],
)
def test_wiener(rng, dtype, mode, lengths, intercept, channels, length, lead, ridge):
    inputs = coloured(rng, float if channels == 2 else dtype, TOTAL, channels)
    outputs = coloured(rng, float if channels == 3 else dtype, TOTAL, 2)
    rows, targets, shown = stacked(inputs, outputs, lengths, length, lead, mode)
    size = rows.shape[1]
    design = np.hstack((rows, np.ones((len(rows), int(intercept)))))
    damped = np.vstack((design, ridge**0.5 * np.eye(size, design.shape[1])))
    expected = np.linalg.lstsq(damped, np.pad(targets, ((0, size), (0, 0))))[0]
    options = {"mode": mode, "trials": lengths}
    fit = toepsolve.wiener(
        inputs, outputs, length, lead=lead, ridge=ridge, intercept=intercept, **options
    )
    np.testing.assert_allclose(fit.solution.reshape(size, 2), expected[:size], atol=1e-11)
    if intercept:
        np.testing.assert_allclose(fit.intercept, expected[size], atol=1e-11)
    left = (abs(targets - design @ expected) ** 2).sum(axis=0) / (abs(targets) ** 2).sum(axis=0)
    output = shown @ expected[:size] + expected[size:].sum(axis=0)
    for result in (fit, toepsolve.wiener(inputs, outputs, model=fit, **options)):
        np.testing.assert_allclose(result.output, output, atol=1e-10)
        np.testing.assert_allclose(result.misfit, left)


@pytest.mark.parametrize("trials", [None, 100])
@pytest.mark.parametrize("scale", [1e-170, 1, 1e170])
def test_an_intercept_under_large_offsets(rng, trials, scale):
    u = rng.standard_normal(400)
    y = lfilter([1, 0.5], 1, u) + 3e7
    fit = toepsolve.wiener(
        scale * (u + 1e7), scale * y, 2, mode="valid", intercept=True, trials=trials
    )
    np.testing.assert_allclose(fit.solution, [1, 0.5], atol=1e-8)
    np.testing.assert_allclose(fit.intercept, 1.5e7 * scale, 1e-8)


@pytest.mark.parametrize("mode", ["causal", "valid"])
def test_a_constant_input_leaves_the_intercept_open(rng, mode):
    inputs = np.column_stack((rng.standard_normal(50), np.full(50, 0.1)))
    with pytest.raises(SingularMatrixError, match="intercept"):
        toepsolve.wiener(inputs, rng.standard_normal(50), 1, mode=mode, intercept=True)


def test_wiener_names_a_repeated_input_among_trials(rng):
    u = rng.standard_normal(60)
    with pytest.raises(SingularMatrixError, match="not determined"):
        toepsolve.wiener(np.column_stack((u, u)), rng.standard_normal(60), 3, trials=20)


def test_wiener_on_trials_turns_to_qr(rng):
    u = np.cos(0.2 * np.arange(TOTAL))[:, None] + 1e-6 * rng.standard_normal((TOTAL, 1))
    y = lfilter([1, 2, 3, 4], 1, u, axis=0)
    fit = toepsolve.wiener(u[:, 0], y[:, 0], 4, mode="valid", trials=LENGTHS)
    assert fit.method == "qr"
    np.testing.assert_allclose(fit.solution, [1, 2, 3, 4], 1e-8)


@pytest.mark.parametrize(("frame", "hop"), [(16, 8), (15, 4), (16, 1), (10, 27), (90, 1000)])
def test_frames_are_whitened_by_the_nearest_filter(rng, dtype, frame, hop):
    signal = coloured(rng, dtype, 100)
    signal[20:50] = 0
    fit = toepsolve.fit_ar_batch(signal, 3, frame=frame, hop=hop)
    centres = hop * np.arange(len(fit.status)) + (frame - 1) / 2
    nearest = abs(np.arange(100)[:, None] - centres).argmin(axis=1)
    each = [
        signal if status else lfilter(taps, 1, signal)
        for taps, status in zip(fit.error_filter, fit.status, strict=True)
    ]
    np.testing.assert_allclose(fit.output, np.array(each)[nearest, np.arange(100)], atol=1e-12)
