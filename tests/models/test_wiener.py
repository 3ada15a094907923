"""Wiener filters against least squares on the lagged data matrix. All data are synthetic."""

import tracemalloc

import numpy as np
import pytest
from oracles import assert_close, draw
from scipy import signal

from toepsolve import AccuracyWarning, InputError, SingularMatrixError, wiener
from toepsolve.numerics import channels as blocks
from toepsolve.solvers.least_squares import plan
from toepsolve.threads import thread_limit

EPSILON = np.finfo(float).eps
MODES = ("causal", "valid", "full")


def at(values, times):
    inside = (times >= 0) & (times < len(values))
    return (values[times * inside].T * inside.T).T


def lagged(inputs, times, length, lead):
    return at(inputs, times[:, None] + lead - np.arange(length)).reshape(len(times), -1)


def by_definition(inputs, output, length, lead=0, mode="causal", ridge=0):
    """The solution, the output, the misfit, and the condition number of the data."""
    record = times = np.arange(len(output))
    if mode == "valid":
        times = times[(times + lead >= length - 1) & (times + lead < len(inputs))]
    if mode == "full":
        times = np.arange(-abs(lead), len(inputs) + len(output) + length + abs(lead))
    matrix, target = lagged(inputs, times, length, lead), at(output, times)
    size = matrix.shape[1]
    whole = np.vstack((matrix, np.sqrt(ridge) * np.eye(size)))
    sides = np.concatenate((target, np.zeros((size, *output.shape[1:]))))
    solution, _, _, singular = np.linalg.lstsq(whole, sides, 0)
    misfit = (abs(target - matrix @ solution) ** 2).sum(0) / (abs(target) ** 2).sum(0)
    fitted = lagged(inputs, record, length, lead) @ solution
    return solution, fitted, misfit, singular[0] / singular[-1]


def assert_as_defined(inputs, output, length, **options):
    result = wiener(inputs, output, length, **options)
    solution, fitted, misfit, condition = by_definition(inputs, output, length, **options)
    tolerance = 200 * EPSILON * condition * (1 + condition * np.sqrt(np.max(misfit)) / 10)
    assert_close(result.solution.reshape(solution.shape), solution, tolerance)
    assert_close(result.output, fitted, tolerance)
    assert_close(result.misfit, misfit, tolerance, floor=1)
    assert result.backward_error <= 1e-14
    return result, condition


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("lead", [0, 2, -3, 17])
@pytest.mark.parametrize(
    ("samples", "channels", "length", "ridge"),
    [(40, 1, 1, 0), (60, 1, 9, 0), (90, 3, 5, 0), (500, 2, 12, 2.5), (30, 4, 11, 0.3)],
)
def test_small_filters(dtype, rng, mode, lead, samples, channels, length, ridge):
    inputs, outputs = draw(rng, (samples, channels), dtype), draw(rng, (samples, 2), dtype)
    result, condition = assert_as_defined(
        inputs, outputs, length, lead=lead, mode=mode, ridge=ridge
    )
    assert result.solution.shape == (length, channels, 2)
    assert 1e-3 < result.rcond * condition**2 < 10
    assert result.warnings == []


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("samples", "channels", "length", "ridge"),
    [(1500, 1, 260, 0), (600, 1, 270, 0), (1300, 3, 90, 0), (900, 37, 7, 1), (100, 9, 30, 2)],
)
def test_filters_past_the_dense_method(dtype, rng, mode, samples, channels, length, ridge):
    inputs, output = draw(rng, (samples, channels), dtype), draw(rng, samples, dtype)
    assert_as_defined(inputs, output, length, lead=4, mode=mode, ridge=ridge)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("floor", [1e-2, 1e-4, 1e-7])
@pytest.mark.parametrize(("channels", "length"), [(1, 40), (2, 132)])
def test_coloured_inputs_keep_the_digits_of_qr(rng, mode, floor, channels, length):
    smooth = signal.lfilter(*signal.butter(8, 0.2), draw(rng, (channels, 1200))).T[200:]
    inputs = smooth + floor * draw(rng, smooth.shape)
    output = lagged(inputs, np.arange(1000 + (length - 1) * (mode == "full")), length, 0)
    assert_as_defined(inputs, output @ draw(rng, channels * length), length, mode=mode)


@pytest.mark.parametrize("mode", MODES)
def test_corrections_spare_a_slow_qr(rng, mode, monkeypatch):
    monkeypatch.setattr(plan, "_SLOW_QR_WORK", 0)
    inputs = signal.lfilter(*signal.butter(8, 0.2), draw(rng, 2000) * np.hanning(2000))
    inputs += 1e-6 * draw(rng, 2000)
    output = np.convolve(inputs, draw(rng, 60))[: None if mode == "full" else 2000]
    result, _ = assert_as_defined(inputs, output, 60, mode=mode)
    assert (result.method, result.warnings) == ("recursion" if mode == "full" else "dense", [])
    assert result.rcond < 1e-11
    with pytest.warns(AccuracyWarning, match="ill conditioned.*`ridge="):
        wiener(inputs, output + 9 * draw(rng, len(output)), 60, mode=mode)


@pytest.mark.filterwarnings("ignore:The (matrix is ill|filter is barely)")
@pytest.mark.parametrize("types", [(float, complex), (complex, complex)])
@pytest.mark.parametrize(("gap", "ridge"), [(1e-4, 0), (1e-6, 0), (1e-11, 0), (1e-7, 1e-12)])
def test_nearly_dependent_channels_keep_the_digits_of_qr(rng, types, gap, ridge):
    inputs, taps = draw(rng, (300, 4), types[0]), draw(rng, (24, 2), types[1])
    inputs[:, 2] = inputs[:, 0] - inputs[:, 1] + gap * inputs[:, 2]
    output = lagged(inputs, np.arange(300), 6, 1) @ taps
    result, condition = assert_as_defined(inputs, output, 6, lead=1, ridge=ridge)
    assert 1e-2 < result.rcond * condition**2 < 10
    assert bool(result.warnings) == (gap < 1e-5)


def test_the_solution_has_the_axes_of_the_signals(rng):
    u, y = draw(rng, (50, 3)), draw(rng, (50, 2))
    assert wiener(u[:, 0], y[:, 0], 4).solution.shape == (4,)
    assert wiener(u[:, :1], y[:, 0], 4).solution.shape == (4, 1)
    assert wiener(u[:, 0], y, 4).solution.shape == (4, 1, 2)
    whole, one = wiener(u, y, 4), wiener(u.tolist(), y[:, 1], 4)
    assert_close(whole.solution[:, :, 1], one.solution)
    assert (whole.output.shape, whole.misfit.shape, type(one.misfit)) == ((50, 2), (2,), float)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("types", [(float, complex), (complex, float), (int, np.float32)])
def test_mixed_types(rng, mode, types):
    inputs, output = (
        (9 * draw(rng, (80, 2), complex if own is complex else float)).astype(own) for own in types
    )
    result = wiener(inputs, output, 5, mode=mode, ridge=1)
    expected = by_definition(inputs, output + np.float64(0), 5, mode=mode, ridge=1)
    assert_close(result.solution.reshape(10, 2), expected[0])
    assert_close(result.output, expected[1])


@pytest.mark.parametrize("samples", [20, 64, 90])
def test_the_full_mode_takes_records_of_any_lengths(rng, samples):
    assert_as_defined(draw(rng, (60, 2)), draw(rng, samples), 5, mode="full", lead=1)
    assert_as_defined(draw(rng, 6), draw(rng, samples), 15, mode="full")


def test_as_many_equations_as_unknowns(rng):
    assert_as_defined(draw(rng, 19), draw(rng, 19), 10, mode="valid")


@pytest.mark.parametrize(
    ("units", "unit"), [((1, 1e9), 1), ((1e-200, 1e100), 1e-50), ((1e300, 1e290), 1e305)]
)
def test_units_do_not_matter(rng, units, unit):
    inputs, output = draw(rng, (200, 2)), draw(rng, 200)
    plain, result = (wiener(inputs, output, 6), wiener(inputs * units, output * unit, 6))
    assert_close(result.solution * units / unit, plain.solution)
    assert_close(result.output / unit, plain.output)
    assert_close(result.misfit, plain.misfit)
    assert result.rcond > plain.rcond / 10
    with pytest.raises(SingularMatrixError, match="outside the range"):
        wiener(inputs * 1e-200, output * 1e200, 6)


def test_the_ridge_is_in_the_units_given(rng):
    inputs, output = draw(rng, (200, 3)) * [1, 300, 0], draw(rng, 200)
    assert_as_defined(inputs, output, 6, ridge=50)
    overwhelmed = wiener(inputs * 1e-200, output, 1, ridge=2)
    assert_close(overwhelmed.solution[0] * 1e200, output @ inputs / 2)
    faint = wiener(inputs, output, 1, ridge=1e30)
    assert_close(faint.output * 1e30, inputs @ (output @ inputs))


@pytest.mark.parametrize("place", [0, 150, -1])
@pytest.mark.parametrize("mode", MODES)
def test_an_outlier_does_not_cost_the_other_samples_their_say(rng, mode, place):
    inputs, taps = draw(rng, (300, 2)), draw(rng, 16)
    inputs[place, 0] = 1e7
    output = lagged(inputs, np.arange(300 + 7 * (mode == "full")), 8, 0) @ taps
    assert_close(wiener(inputs, output, 8, mode=mode).solution.ravel(), taps, 1e-8)


def test_a_silent_output(rng):
    result = wiener(draw(rng, (900, 3)), np.zeros(900), 100)
    assert not result.solution.any()
    assert result.misfit == 0


@pytest.mark.parametrize("length", [4, 100])
def test_nearly_equal_channels_are_named(rng, length):
    inputs, taps, names = draw(rng, (700, 3)), draw(rng, 3 * length), ["Fz", "Cz", "Pz"]
    inputs[:, 2] = inputs[:, 0] + 1e-7 * inputs[:, 2]
    output = lagged(inputs, np.arange(700), length, 0) @ taps
    message = r"channel 3 \(Pz\) depends on channel 1 \(Fz\).*`ridge=.e-04`"
    with pytest.warns(AccuracyWarning, match=message) as caught:
        result = wiener(inputs, output, length, names=names)
    assert result.warnings == [str(warning.message) for warning in caught]
    assert_close(result.solution.ravel(), taps, 1e-7)
    inputs[:, 2] = -3 * inputs[:, 0]
    with pytest.raises(SingularMatrixError, match=r"3 depends on channel 1.*`ridge="):
        wiener(inputs, output, length)
    assert assert_as_defined(inputs, output, length, ridge=7e-4)[0].warnings == []


@pytest.mark.parametrize("length", [5, 140])
def test_other_undetermined_filters_are_refused(rng, length, monkeypatch):
    u, y = draw(rng, (2, 700))
    delayed = np.column_stack((u, np.append(0, u[:-1])))
    for inputs in (delayed, np.ones(700), np.sin(np.arange(700) * np.pi / 2).round()):
        with pytest.raises(SingularMatrixError, match=r"singular.*`ridge="):
            wiener(inputs, y, length, mode="valid")
    with pytest.raises(SingularMatrixError, match=r"channel 2 .*is zero"):
        wiener(np.column_stack((u, 0 * u)), y, length)
    monkeypatch.setattr(plan, "MOST_QR_WORK", 1000)
    with pytest.raises(SingularMatrixError, match=r"too long.*`ridge="):
        wiener(delayed, y, length)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((np.ones(9), np.ones(8), 2), {}, "equal length"),
        ((np.ones((2, 9)), np.ones(9), 2), {}, "Transpose"),
        ((np.ones((9, 2, 2)), np.ones(9), 2), {}, "shape"),
        (([], [], 2), {}, "shape"),
        (([[1, 2], [3, np.nan], [0, 1]], [1, 2, 3], 1), {}, "row 2, column 2"),
        (([1, 2, 3], [1, np.inf, 3], 1), {}, "output has inf at entry 2"),
        (([1, 2, 3], [1, 2, 3], 0), {}, "`length`"),
        (([1, 2, 3], [1, 2, 3], 4), {}, "too few.*`ridge`"),
        (([1, 2, 3], [1, 2, 3], 4), {"mode": "valid", "ridge": 1}, "0 equations"),
        (([1, 2, 3], [1, 2, 3], 2), {"mode": "same"}, "causal, valid, full"),
        (([1, 2, 3], [1, 2, 3], 2), {"lead": 1.5}, "`lead`"),
        (([1, 2, 3], [1, 2, 3], 2), {"lead": 10**30}, "never meets"),
        (([1, 2, 3], [1, 2, 3], 2), {"ridge": -1}, "`ridge`"),
        (([1, 2, 3], [1, 2, 3], 2), {"names": ["a", "b"]}, "`names`"),
        (([1, 2, 3], [1, 2, 3], 10**9), {"ridge": 1}, "past the limit"),
        ((np.ones((9, 1000)), np.ones(9), 200), {"ridge": 1}, "100 taps"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises(InputError, match=message):
        wiener(*arguments, **options)


def test_work_cut_into_pieces(dtype, rng, monkeypatch):
    monkeypatch.setattr(blocks, "_GROUP_ENTRIES", 2000)
    monkeypatch.setattr(blocks, "_PIECE_SAMPLES", 1)
    monkeypatch.setattr(blocks, "_PIECE_BLOCKS", 2)
    inputs, outputs = draw(rng, (3000, 3), dtype), draw(rng, (3000, 5), dtype)
    result, _ = assert_as_defined(inputs, outputs, 7, ridge=1)
    with thread_limit(1):
        assert np.array_equal(wiener(inputs, outputs, 7, ridge=1).solution, result.solution)


def test_memory_is_a_few_copies_of_the_signals(rng):
    inputs, taps = draw(rng, (200_000, 2)), draw(rng, (1000, 2))
    output = signal.fftconvolve(inputs, taps, axes=0)[:200_000].sum(axis=1)
    tracemalloc.start()
    result = wiener(inputs, output, 1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_close(result.solution, taps, 1e-14)
    assert peak < 3 * (inputs.nbytes + output.nbytes)


@pytest.mark.parametrize("length", [12, 64, 300])
@pytest.mark.parametrize("poles", [0, 1, 2, 3])
def test_full_mode_keeps_the_digits_of_qr_on_coloured_input(dtype, rng, length, poles):
    inputs = draw(rng, 900, dtype)
    for _ in range(poles):
        inputs = np.convolve(inputs, 0.9 ** np.arange(200))
    result, _ = assert_as_defined(inputs, draw(rng, 700, dtype), length, mode="full")
    assert result.method == "recursion"
