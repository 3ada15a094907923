"""Options as NumPy scalars, and data of any size, give what plain ones do. Data are synthetic."""

import numpy as np
import pytest
from oracles import assert_close, draw

from toepsolve import (
    acov,
    deconv,
    deconv_batch,
    fit_ar,
    fit_ar_batch,
    levinson,
    levinson_batch,
    shape,
    wiener,
)

SIGNALS = np.random.default_rng(0).standard_normal((3, 300))
X, Y, _ = SIGNALS
LAGS = np.array([acov(signal, 130) for signal in SIGNALS])
WAVELET = [1, 0.5, 0.25]
# The counts are large enough for their sums and products to overflow a byte.
OUTPUTS = {"spectrum": 127, "forecast": 126, "rate": 3.0}
CALLS = [
    (acov, [X], {"lags": 127}),
    (acov, [SIGNALS.T], {"lags": 127, "vector": True}),
    (fit_ar, [X], {"order": 127, "prewhiten": 0.25, **OUTPUTS}),
    (fit_ar, [X], {"max_order": 127, "estimator": "burg"}),
    (fit_ar, [X], {"order": 20, "estimator": "covariance", "intercept": True, "prewhiten": 0.25}),
    (fit_ar, [SIGNALS.T], {"order": 50, "vector": True, "prewhiten": 0.25, **OUTPUTS}),
    (fit_ar, [SIGNALS.T], {"max_order": 20, "vector": True, "keep_mean": True}),
    (fit_ar_batch, [SIGNALS], {"order": 127, "prewhiten": 0.25, **OUTPUTS}),
    (fit_ar_batch, [X], {"max_order": 20, "frame": 127, "hop": 80}),
    (fit_ar_batch, [X], {"order": 3, "frame": 127, "estimator": "covariance", "intercept": True}),
    (levinson_batch, [LAGS], {"order": 127, "prewhiten": 0.25, "threads": 2}),
    (levinson, [X[:9], Y[:9]], {"row": X[:4], "least_squares": True, "ridge": 0.25}),
    (deconv, [X], {"length": 127, "gap": 100, "prewhiten": 0.25}),
    (deconv, [X, WAVELET], {"prewhiten": 0.25, "ridge": 0.25}),
    (deconv, [X, WAVELET], {"prewhiten": 0.25, "ridge": 0.25, "mode": "same"}),
    (deconv_batch, [SIGNALS], {"length": 127, "gap": 100, "prewhiten": 0.25}),
    (deconv_batch, [SIGNALS, WAVELET], {"prewhiten": 0.25, "ridge": 0.25}),
    (shape, [WAVELET], {"length": 127, "delay": 127, "prewhiten": 0.25, "ridge": 0.25}),
    (shape, [WAVELET], {"length": 127, "prewhiten": 0.25}),
    (wiener, [X, Y], {"length": 127, "lead": 100, "ridge": 0.25}),
]


def fields(result):
    return {"lags": result} if isinstance(result, np.ndarray) else result.to_dict()


@pytest.mark.parametrize(("count", "amount"), [(np.int8, np.float32), (np.uint64, np.float16)])
@pytest.mark.parametrize(("function", "arguments", "options"), CALLS)
def test_numpy_scalars_give_what_plain_numbers_do(function, arguments, options, count, amount):
    kinds = {int: count, float: amount, bool: np.bool_}
    scalars = {name: kinds.get(type(v), lambda v: v)(v) for name, v in options.items()}
    got = fields(function(*arguments, **scalars))
    want = fields(function(*arguments, **options))
    np.testing.assert_equal(got, want)
    for name, value in want.items():
        assert type(got[name]) is type(value), name
        assert np.asarray(got[name]).dtype == np.asarray(value).dtype, name


def test_a_hop_of_any_size_leaves_the_first_frame():
    batch = fit_ar_batch(X, 2, frame=100, hop=10**19)
    assert batch.solution.tolist() == fit_ar_batch(X[:100], 2, frame=100).solution.tolist()


# For each, the call and the power of the data's scale by which its solution grows.
AT_ANY_SCALE = {
    "yule-walker": (lambda rows: fit_ar_batch(rows, 3), 0),
    "burg": (lambda rows: fit_ar_batch(rows, 3, estimator="burg"), 0),
    "covariance": (lambda rows: fit_ar_batch(rows, 3, estimator="covariance"), 0),
    "frames": (lambda rows: fit_ar_batch(rows.ravel(), 3, frame=30), 0),
    "vector": (lambda rows: fit_ar(rows.T, 2, vector=True), 0),
    "spiking": (lambda rows: deconv_batch(rows, length=3), 0),
    "gapped": (lambda rows: deconv_batch(rows, length=3, gap=4), 0),
    "wavelet": (lambda rows: deconv_batch(rows, np.ldexp(WAVELET, -80)), 1),
    "causal": (lambda rows: deconv_batch(rows, np.ldexp(WAVELET, -80), mode="causal"), 1),
    "shape": (lambda rows: shape(np.ldexp(WAVELET, -80), 9, desired=rows[0]), 1),
    "wiener": (lambda rows: wiener(np.ldexp(X[:60], -80), rows.T, 4), 1),
}


@pytest.mark.parametrize("exponent", [-1050, -664, -520, 520])
@pytest.mark.parametrize("kind", AT_ANY_SCALE)
def test_tiny_and_huge_data_give_the_same_fit(variant, dtype, rng, kind, exponent):
    call, power = AT_ANY_SCALE[kind]
    # Whole numbers, which even the subnormal scale holds exactly.
    rows = np.round(100 * draw(rng, (2, 60), dtype))
    result = call(np.ldexp(rows.view(float), exponent).view(dtype))
    solution = np.ldexp(np.ascontiguousarray(result.solution).view(float), -power * exponent)
    assert_close(solution.view(dtype), call(rows).solution)
