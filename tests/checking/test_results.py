"""What holds for every result, whichever call made it."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from oracles import dense, dominant, draw

import toepsolve
from toepsolve import InputError, RationalSymbol, SingularMatrixError

pytestmark = pytest.mark.filterwarnings("ignore::toepsolve.AccuracyWarning")


def grown(matrix, rhs):
    return toepsolve.GrowingSystem(matrix[:-1, :-1], rhs[:-1]).append(matrix[-1], rhs[-1])


def nonsymmetric(column, row, rhs):
    return toepsolve.levinson(column, rhs, row=row)


def calls():
    """By name: a function, and the arrays that it takes."""
    rng = np.random.default_rng(5)
    (column, row), lags = dominant(rng, 9, hermitian=False), dominant(rng, 9)[0]
    long, rhs, series = dominant(rng, 1600)[0], draw(rng, 9), draw(rng, 60)
    table, unit = draw(rng, (3, 60)), np.eye(9)[0]
    batch = np.array([lags, 2 * lags, np.eye(9)[0] + 2 * np.eye(9)[1], np.zeros(9)])
    blocks = np.array([table[:, k:] @ table[:, : 60 - k].T for k in range(3)])
    found = {
        "block": (toepsolve.block_levinson, blocks, rhs),
        "block Yule-Walker": (toepsolve.block_levinson, blocks),
        "block, order 0": (toepsolve.block_levinson, blocks[:1]),
        "nonsymmetric blocks": (lambda c, r: toepsolve.block_levinson(c, row=r), blocks, blocks),
        "Yule-Walker": (toepsolve.levinson, lags),
        "Yule-Walker, full path": (lambda c: toepsolve.levinson(c, method="recursion"), lags),
        "levinson": (toepsolve.levinson, lags, rhs),
        "superfast": (toepsolve.levinson, long),
        "nonsymmetric": (lambda c, r, y: toepsolve.extyw(c, row=r, rhs=y), column, row, rhs),
        "extyw": (lambda c: toepsolve.extyw(c, 3, 2), lags),
        "band": (lambda c, y: toepsolve.rational(RationalSymbol.from_band(c), y), lags[:3], rhs),
        "rational": (lambda c, d, y: toepsolve.rational(RationalSymbol(c, d), y), lags, lags, rhs),
        "almost Toeplitz": (toepsolve.almost_toeplitz, column, unit, row, unit, rhs),
        "normal equations": (toepsolve.normal_eq, dense(lags)),
        "square": (toepsolve.normal_eq, dense(column, row), rhs),
        "design": (lambda x, y: toepsolve.normal_eq(design=x, rhs=y), table.T, series),
        "growing": (grown, dense(lags), rhs),
        "batch": (toepsolve.levinson_batch, batch),
        "batch with rhs": (toepsolve.levinson_batch, batch, rhs),
        "predictive": (lambda x: toepsolve.deconv(x, length=4), series),
        "wavelet": (toepsolve.deconv, series, rhs),
        "gather": (lambda x: toepsolve.deconv_batch(x, length=4), table),
        "gather with wavelet": (toepsolve.deconv_batch, table, rhs),
        "shape": (lambda w: toepsolve.shape(w, 5), rhs),
        "loglik": (toepsolve.loglik, rhs, lags),
        "loglik of a symbol": (
            lambda x, c: toepsolve.loglik(x, RationalSymbol(c, [1, 0.5])),
            rhs,
            lags[:2],
        ),
        "arma": (lambda x: toepsolve.fit_arma(x, 1, 1, forecast=2), series),
        "wiener": (lambda x, y: toepsolve.wiener(x, y, 3), table[1:].T, series),
        "Hankel": (
            lambda c, r, y: toepsolve.levinson(c, y, row=r, hankel=True),
            column[::-1],
            row,
            rhs,
        ),
        "least squares": (
            lambda c, r, y: toepsolve.levinson(c, y, row=r, least_squares=True),
            column,
            row[:4],
            rhs,
        ),
        "in pairs": (nonsymmetric, np.append(1e-9, column[1:]), np.append(1e-9, row[1:]), rhs),
        "Yule-Walker in pairs": (toepsolve.levinson, np.exp(-((np.arange(9) / 4) ** 2))),
        "balanced": (
            nonsymmetric,
            column * 1e3 ** np.arange(9),
            row / 1e3 ** np.arange(9),
            rhs * 1e3 ** np.arange(9),
        ),
        "circulant": (nonsymmetric, long, np.roll(long[::-1], 1), long),
        "triangular": (nonsymmetric, long, long[0] * np.eye(1, 1600)[0], long),
    }
    for estimator in ("yule-walker", "burg", "covariance", "modified-covariance"):
        for fit, data in ((toepsolve.fit_ar, series), (toepsolve.fit_ar_batch, table)):
            for order in (3, None):

                def call(x, fit=fit, order=order, estimator=estimator):
                    return fit(x, order, estimator=estimator, keep_mean=True, spectrum=4)

                found[f"{fit.__name__} {estimator} {order}"] = (call, data)
    for estimator in ("yule-walker", "burg"):
        options = {"estimator": estimator, "keep_mean": True, "forecast": 2, "vector": True}
        found[f"vector {estimator}"] = (partial(toepsolve.fit_ar, order=2, **options), table.T)
    return found


def read(result, name):
    try:
        return getattr(result, name)
    except SingularMatrixError:
        return None


def spoil(value):
    if isinstance(value, np.ndarray) and value.flags.writeable:
        value[...] = 7
    elif isinstance(value, list):
        value.append("spoiled")


@pytest.mark.parametrize("name", calls())
def test_no_field_depends_on_an_array_that_the_caller_holds(name):
    call, *arrays = calls()[name]
    untouched = call(*arrays)
    names = [
        n for n in untouched.fields if arrays[0].size < 1000 or n not in ("inverse", "cholesky")
    ]
    want = {field: read(untouched, field) for field in names}
    for first in (n for n in names if isinstance(want[n], np.ndarray | list)):
        inputs = [array.copy() for array in arrays]
        result = call(*inputs)
        for value in (*inputs, read(result, first)):
            spoil(value)
        for field in (n for n in names if n != first):
            np.testing.assert_equal(read(result, field), want[field], f"{field} after {first}")


def test_a_growing_system_does_not_depend_on_its_results(rng):
    matrix, rhs = dense(dominant(rng, 5)[0]), draw(rng, 5)
    systems = [toepsolve.GrowingSystem(matrix[:4, :4], rhs[:4]) for _ in range(2)]
    for value in systems[0].result.to_dict("inverse", "cholesky").values():
        spoil(value)
    tried = (s.try_columns(matrix[:, 4:], rhs[4:]).to_dict() for s in systems)
    np.testing.assert_equal(*tried)
    np.testing.assert_equal(*(s.append(matrix[4], rhs[4]).to_dict() for s in systems))


def test_masks_inside_lists_are_seen(rng):
    rows = [np.ma.masked_greater(row, 1) for row in draw(rng, (3, 40))]
    for call in (
        lambda: toepsolve.fit_ar_batch(rows, 2),
        lambda: toepsolve.levinson_batch(tuple(rows)),
        lambda: toepsolve.fit_ar(list(rows[0]), 2),
        lambda: toepsolve.compat.solve_toeplitz([rows], np.ones(40)),
    ):
        with pytest.raises(InputError, match="masked entries"):
            call()
    clear = [np.ma.array(row.data, mask=False) for row in rows]
    assert not toepsolve.fit_ar_batch(clear, 2).status.any()


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("labels", [["a", "b", "twice"], [1, 2, 0]])
def test_names_may_be_the_columns_of_a_frame(rng, intercept, labels):
    frame = pd.DataFrame(draw(rng, (9, 3)), columns=labels)
    frame[labels[2]] = 2 * frame[labels[0]]
    with pytest.raises(SingularMatrixError, match=rf"\({labels[2]}\) depends"):
        toepsolve.normal_eq(design=frame, rhs=np.ones(9), names=frame.columns, intercept=intercept)


@pytest.mark.parametrize("read_before", [False, True])
def test_a_warning_from_reading_a_field_joins_the_warnings(read_before):
    growing = 1.2 ** np.arange(30.0) + np.sin(np.arange(30.0) ** 2)
    fit = toepsolve.fit_ar(growing, 1, estimator="covariance")
    held = fit.warnings if read_before else None
    with pytest.warns(toepsolve.AccuracyWarning, match="no line spectral") as caught:
        assert np.isnan(fit.lsf).all()
    assert fit.warnings.count(str(caught[0].message)) == 1
    assert held is None or held == fit.warnings
    assert pickle.loads(pickle.dumps(fit)).warnings == fit.warnings
