"""A short cut changes only the time: not a value, a type or a warning."""

import warnings
from functools import partial

import numpy as np
import pytest
from oracles import EPS, dense, dominant, draw

import toepsolve
from toepsolve import RationalSymbol, SingularMatrixError, compat

# These say how the answer was reached, and so may differ.
OF_THE_PATH = ("method", "backward_error")


def matrices(rng, dtype):
    """By name: a column, and a row or None."""
    lags = np.arange(12)
    turn = np.exp(0.4j * lags) if dtype is complex else 1
    column, row = draw(rng, (2, 12), dtype)
    row[0] = column[0] = column[0].real
    definite = dominant(rng, 12, dtype)[0]
    return {
        "definite": (definite, None),
        "definite, with its row": (definite, definite.conj()),
        "definite, long": (dominant(rng, 400, dtype)[0], None),
        "ill conditioned": (np.exp(-((lags / 3.5) ** 2)) * turn, None),
        "worse conditioned": (np.exp(-((lags / 4.2) ** 2)) * turn, None),
        "predictable": (np.cos(0.7 * lags[:3]) * np.ones(3, dtype), None),
        "white": (np.eye(1, 5, dtype=dtype)[0], None),
        "indefinite": (column, None),
        "dominant": dominant(rng, 12, dtype, hermitian=False),
        "random": (column, row),
        "tiny diagonal": (np.append(1e-13, column[1:]), np.append(1e-13, row[1:])),
        "zero minor": (np.array([1, 1, 0.5, 2], dtype), None),
        "tiny": (1e-200 * definite, None),
    }


def solver_calls(column, row, rhs):
    band, matrix = (
        RationalSymbol.from_band(column[:3], row if row is None else row[:3]),
        dense(column, row),
    )
    several = np.stack((rhs, 0 * rhs, 1j * rhs), axis=1)
    calls = {
        "levinson": partial(toepsolve.levinson, column, rhs, row=row),
        "several sides": partial(toepsolve.levinson, column, several, row=row),
        "subnormal side": partial(toepsolve.levinson, 1e-20 * column, 1e-310 * rhs),
        "Yule-Walker": partial(toepsolve.levinson, column, row=row),
        "lower order": partial(toepsolve.levinson, column, row=row, order=2, prewhiten=1e-3),
        "extyw": partial(toepsolve.extyw, column, len(column) // 2, 1),
        "band": partial(toepsolve.rational, band, rhs),
        "square": partial(toepsolve.normal_eq, matrix, rhs),
        "expanded": partial(toepsolve.normal_eq, matrix),
        "MATLAB": partial(compat.levinson, column),
        "SciPy": partial(compat.solve_toeplitz, (column, matrix[0]), rhs),
    }
    if row is None:
        calls["batch"] = partial(toepsolve.levinson_batch, [column, 2 * column])
        calls["batch of systems"] = partial(toepsolve.levinson_batch, [column, 2 * column], rhs)
    return calls


def model_calls(rng, dtype):
    table, wavelet = draw(rng, (3, 80), dtype), np.array([1, -0.5, 0.2], dtype)
    series, symbol = table[0], RationalSymbol.from_arma([0.5, -0.2], [0.3])
    calls = {
        "symbol": partial(toepsolve.rational, symbol, series),
        "two-sided symbol": partial(
            toepsolve.rational, RationalSymbol([2, 1], [1, 0.5], [1], [1, -0.2]), series
        ),
        "loglik": partial(toepsolve.loglik, series, symbol),
        "loglik on lags": partial(toepsolve.loglik, series, 0.5 ** np.arange(80)),
        "predictive": partial(toepsolve.deconv, series, length=4),
        "wavelet": partial(toepsolve.deconv, series, wavelet),
        "gather": partial(toepsolve.deconv_batch, table, length=4),
        "gather with wavelet": partial(toepsolve.deconv_batch, table, wavelet),
        "shape": partial(toepsolve.shape, wavelet, 6),
        "wiener": partial(toepsolve.wiener, series, table[1], 3),
        "regression": partial(
            toepsolve.normal_eq, design=table[1:].T, rhs=series, method="cholesky"
        ),
    }
    for estimator in ("yule-walker", "burg", "covariance", "modified-covariance"):
        options = {"estimator": estimator, "spectrum": 4, "forecast": 2}
        for order in (3, None):
            calls[f"{estimator} {order}"] = partial(toepsolve.fit_ar, series, order, **options)
            calls[f"{estimator} batch {order}"] = partial(
                toepsolve.fit_ar_batch, table, order, **options
            )
    if dtype is float:
        calls["arma"] = partial(toepsolve.fit_arma, series, 1, 0, forecast=2)
    return calls


def read(result, name):
    try:
        return getattr(result, name)
    except SingularMatrixError as refusal:
        return str(refusal)


def outcome(call):
    """The kind of result, its fields with the warnings last, and the warnings that were issued."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            result = call()
        except (SingularMatrixError, toepsolve.InputError) as refusal:
            return type(refusal), {"message": str(refusal)}, set()
        if hasattr(result, "fields"):
            names = sorted(result.fields, key=lambda name: name == "warnings")
            fields = {name: read(result, name) for name in names}
        else:
            fields = dict(enumerate(result if isinstance(result, tuple) else [result]))
    return type(result), fields, {str(each.message) for each in caught}


def assert_same(call, without_short_cuts, label):
    kind, fields, issued = outcome(call)
    with without_short_cuts():
        full_kind, full_fields, full_issued = outcome(call)
    assert (kind, fields.keys(), issued) == (full_kind, full_fields.keys(), full_issued), label
    condition = 1 / np.nan_to_num(fields.get("rcond", 1e-10), nan=1).min()
    for name, value in fields.items():
        full = full_fields[name]
        assert type(value) is type(full), (label, name)
        if name in OF_THE_PATH:
            continue
        if isinstance(value, np.ndarray):
            assert (value.shape, value.dtype) == (full.shape, full.dtype), (label, name)
        if np.asarray(value).dtype.kind not in "fc":
            np.testing.assert_equal(value, full, f"{label}: {name}")
        elif name == "rcond":
            np.testing.assert_allclose(np.log(value), np.log(full), 0, np.log(3), err_msg=label)
        else:
            tolerance = max(1e-11, 100 * EPS * condition)
            size = np.abs(np.nan_to_num(full)).max(initial=0)
            np.testing.assert_allclose(value, full, 0, tolerance * size, err_msg=f"{label}: {name}")


@pytest.mark.parametrize("name", matrices(np.random.default_rng(0), float))
def test_the_solvers(without_short_cuts, dtype, rng, name):
    column, row = matrices(rng, dtype)[name]
    for label, call in solver_calls(column, row, draw(rng, len(column), dtype)).items():
        if len(column) < 100 or label not in ("square", "expanded"):
            assert_same(call, without_short_cuts, label)


def test_the_models(without_short_cuts, dtype, rng):
    for label, call in model_calls(rng, dtype).items():
        assert_same(call, without_short_cuts, label)


def test_the_fixture_does_turn_them_off(without_short_cuts, rng):
    column = dominant(rng, 400)[0]
    assert (
        toepsolve.levinson(column, column).method != "recursion"
        or toepsolve.kernels.selected() == "numpy"
    )
    with without_short_cuts():
        assert toepsolve.levinson(column, column).method == "recursion"
        assert toepsolve.normal_eq(dense(column[:70]), column[:70]).method == "recursion"
