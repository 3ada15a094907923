"""The ends of the range of doubles, and counts and amounts that come as NumPy's scalars."""

import numpy as np
import pytest
from oracles import assert_close, dense, draw

import toepsolve
from toepsolve import RationalSymbol, SingularMatrixError, factor

COLUMN = np.array([4.0, 2, 1])
BLOCKS = np.array([[[4, 1], [1, 3]], [[1, 0.5], [0, 1]]])
SOLVERS = {
    "levinson": toepsolve.levinson,
    "nonsymmetric": lambda c, b: toepsolve.levinson(c, b, row=c * [1, 1, 1 + 2.0**-50]),
    "band": lambda c, b: toepsolve.rational(RationalSymbol.from_band(c), b),
    "symbol": lambda c, b: toepsolve.rational(RationalSymbol(c * [0.5, 1, 1], [1, 1e-30]), b),
    "dense": lambda c, b: toepsolve.normal_eq(dense(c), b),
    "blocks": lambda c, b: toepsolve.block_levinson(c[:, None, None], b),
}


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize("beside", [False, True])
def test_a_subnormal_right_hand_side(variant, dtype, name, beside):
    column, unit = COLUMN.astype(dtype), np.array([1, 3j if dtype is complex else 2, 3])
    tiny, want = unit * 2.0**-1040, np.linalg.solve(dense(column), unit)
    rhs = np.stack((unit, tiny), axis=1) if beside else tiny
    solution = SOLVERS[name](column * 2.0**-70, rhs).solution
    assert_close((solution[:, 1] if beside else solution) * 2.0**970, want)


@pytest.mark.parametrize("blocks", [False, True])
def test_each_column_of_a_product_keeps_its_own_scale(rng, blocks):
    factored = factor(BLOCKS if blocks else np.append(COLUMN, 0.5))
    unit, scales = draw(rng, (4, 2)), np.array([1e-170, 1e170])
    for product in (factored.matvec, factored.colour, factored.whiten):
        assert_close(product(unit * scales) / scales, product(unit))


@pytest.mark.parametrize(
    "call",
    [
        lambda: factor(1e300 * COLUMN) @ np.full(3, 1e300),
        lambda: factor(1e300 * BLOCKS) @ np.full(4, 1e300),
        lambda: factor(1e300 * COLUMN).colour(np.full(3, 1e300)),
        lambda: factor(1e-300 * COLUMN).whiten(np.full(3, 1e300)),
        lambda: factor(1e-310 * COLUMN).inverse(),
        lambda: factor(1e-310 * COLUMN).inverse_diagonal(),
        lambda: factor(1e-310 * BLOCKS).inverse(),
        lambda: toepsolve.normal_eq(dense(1e-310 * COLUMN), np.full(3, 1e-300)).inverse,
        lambda: toepsolve.normal_eq(design=1e-200 * np.eye(3, 2), rhs=np.ones(3)).inverse,
    ],
)
def test_what_overflows_is_refused(call):
    with pytest.raises(SingularMatrixError, match="outside the range"):
        call()


def test_a_prediction_error_that_overflows_ends_the_sequence():
    result = toepsolve.levinson([1e290, 1e300, 3e300], np.ones(3) * 1e300)
    with pytest.warns(toepsolve.AccuracyWarning, match="outside the range"):
        assert result.prediction_errors.tolist() == [1e290]


@pytest.mark.parametrize("whole", [np.int8, np.uint8, np.int32, np.int64, np.uint64])
@pytest.mark.parametrize("amount", [np.float16, np.float32, np.float64])
def test_counts_and_amounts_may_be_numpy_scalars(whole, amount):
    lags, band = 0.5 ** np.arange(130), RationalSymbol.from_band(COLUMN)
    calls = [
        lambda n, x: toepsolve.levinson(lags, order=n(127), prewhiten=x(0.25), threads=n(2)),
        lambda n, x: toepsolve.levinson(lags, lags, row=lags[:3], least_squares=True, ridge=x(0.5)),
        lambda n, x: toepsolve.extyw(
            lags + np.sin(np.arange(130) ** 2) / 9, n(100), n(29), prewhiten=x(0.5)
        ),
        lambda n, x: toepsolve.block_levinson(BLOCKS, order=n(1), prewhiten=x(0.25)),
        lambda n, x: toepsolve.rational(band, size=n(127), prewhiten=x(0.25)),
        lambda n, x: toepsolve.rational(RationalSymbol.from_arma([0.5], [], x(0.75)), size=n(127)),
        lambda n, x: toepsolve.normal_eq(dense(COLUMN), prewhiten=x(0.25)),
        lambda n, x: toepsolve.normal_eq(design=dense(COLUMN), rhs=COLUMN, prewhiten=x(0.125)),
        lambda n, x: toepsolve.levinson_batch([lags, lags], order=n(127), prewhiten=x(0.25)),
    ]
    for call in calls:
        got, want = call(whole, amount).to_dict(), call(int, float).to_dict()
        assert {name: np.asarray(value).dtype for name, value in got.items()} == {
            name: np.asarray(value).dtype for name, value in want.items()
        }
        for name in want.keys() - {"method", "backward_error", "warnings"}:
            if want[name] is not None:
                assert_close(got[name], want[name], 1e-11)
