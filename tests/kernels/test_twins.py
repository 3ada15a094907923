"""Each compiled kernel against its NumPy twin, on the arguments that real solves give it."""

import copy
import importlib
import pkgutil
import runpy
import warnings
from pathlib import Path

import numpy as np
import pytest
from oracles import SIZES, assert_close, dominant, draw

import toepsolve
from toepsolve import kernels
from toepsolve.kernels.text.parsing import parse_rows
from toepsolve.kernels.toeplitz.verified import STATE_VECTORS
from toepsolve.numerics.convolution import convolve, transform_for

COMPILED = kernels.available()[1:]
TWINS = {
    name: function.__wrapped__
    for module in pkgutil.walk_packages(kernels.__path__, "toepsolve.kernels.")
    if "._" not in module.name
    for name, function in vars(importlib.import_module(module.name)).items()
    if getattr(getattr(function, "__code__", None), "co_name", "") == "dispatch"
}
# Their buffers have each variant's own layout, so the products are compared instead.
OPAQUE = {"transform", "restore_products"}
SCRATCH = {"work"}
TOLERANCE = 1e-11
WORKLOADS = [
    runpy.run_path(path)["exercise"]
    for path in sorted(Path(__file__).parent.glob("workloads/*.py"))
]


def exercise(rng, size, dtype):
    """Solves that between them reach every kernel."""
    for workload in WORKLOADS:
        workload(rng, size, dtype)


def assert_same_buffers(kernel, variant, filled, expected):
    for label, got, want in zip(TWINS[kernel].__code__.co_varnames, filled, expected, strict=False):
        if not isinstance(got, np.ndarray) or label in SCRATCH:
            continue
        if label == "state" and kernel.endswith("verified"):
            got, want = (state.reshape(STATE_VECTORS, -1)[:-1] for state in (got, want))
        # NumPy's assertion takes longer than most kernels, so it only sees what is in doubt.
        if got.tobytes() != want.tobytes() and not (
            got.dtype.kind in "fc" and (abs(got - want) < TOLERANCE * (1 + abs(want))).all()
        ):
            message = f"{variant} {kernel} {label}"
            np.testing.assert_allclose(got, want, TOLERANCE, TOLERANCE, err_msg=message)


@pytest.mark.skipif(not COMPILED, reason="nothing is compiled")
def test_compiled_kernels_equal_their_twins(dtype, rng, monkeypatch):
    native = {
        name: vars(importlib.import_module(f"toepsolve.kernels._{name}")) for name in COMPILED
    }
    leader, compared = COMPILED[-1], set()

    def comparing(kernel):
        @np.errstate(all="ignore")
        def run(*arguments):
            own = copy.deepcopy(arguments)
            # The solve goes on with the leader's results.
            trials = {name: copy.deepcopy(arguments) for name in COMPILED[:-1]}
            expected = TWINS[kernel](*own)
            for name, given in (trials | {leader: arguments}).items():
                returned = native[name][kernel](*given)
                if expected is not None and returned != expected:
                    assert returned == pytest.approx(expected, rel=1e-12), f"{name} {kernel}"
                assert_same_buffers(kernel, name, given, own)
            compared.add(kernel)
            return returned

        return run

    checked = {kernel: comparing(kernel) for kernel in TWINS.keys() - OPAQUE}
    monkeypatch.setattr(kernels, "_compiled", native[leader] | checked)
    monkeypatch.setattr(kernels, "_selected", leader)
    for size in SIZES:
        exercise(rng, size, dtype)
    # Plain, just short of a power of two, and past it by one Levinson step, by several and by more.
    for size in (333, 512, 514, 530, 570):
        for hermitian in (True, False):
            column, row = dominant(rng, size, dtype, hermitian)
            assert toepsolve.levinson(column, draw(rng, size, dtype), row=row).rcond > 0
    assert compared == TWINS.keys() - OPAQUE


@pytest.mark.parametrize("name", COMPILED)
def test_every_compiled_kernel_has_a_twin(name):
    native = importlib.import_module(f"toepsolve.kernels._{name}")
    public = {function for function in vars(native) if not function.startswith("_")}
    assert public - {"supported_variants"} == TWINS.keys()


@pytest.mark.parametrize("length", [129, 200, 256, 257, 700, 1500, 3000, 5000, 9000])
def test_fast_products_equal_direct_ones(variant, dtype, rng, length):
    first, second = draw(rng, length, dtype), draw(rng, length + 3, dtype)
    expected = np.convolve(first, second)
    assert_close(convolve(first, second), expected, 1e-14)
    assert_close(convolve(first, second, 5, 11), expected[5:16], 1e-14, floor=abs(expected).max())


@pytest.mark.parametrize("shift", [0, 1, 7, 8, 9, 63, 127])
def test_a_delay_wraps_round_with_a_change_of_sign(variant, dtype, rng, shift):
    signal, fourier = draw(rng, 125, dtype), transform_for(128)
    spectra = fourier.spectrum(np.ones(1, dtype)), fourier.spectrum(signal, shift)
    long = np.zeros(256, dtype)
    long[shift : shift + 125] = signal
    assert_close(fourier.restore(np.empty(128, dtype), 0, *spectra), long[:128] - long[128:], 1e-14)


@pytest.mark.parametrize(
    "line", ["1", "1,2,3", "1,", ",1", "1 2", "1,+-2", "1,2x", "1,0x2", "1,2j", "1,2e", "1,-"]
)
def test_a_line_that_is_not_plain_is_not_parsed(variant, line):
    for text in (line, f"3,4\n{line}\n"):
        assert parse_rows(np.frombuffer(text.encode(), np.uint8), ord(","), np.zeros((2, 2))) == -1


def test_floating_point_mode_is_left_as_it_was(variant, rng):
    before = np.geterr()
    with warnings.catch_warnings(action="error"):
        exercise(rng, 9, float)
    tiny = np.float64(1e-310)
    assert tiny / 4 > 0
    assert np.geterr() == before


def test_an_unknown_variant_is_refused():
    with pytest.raises(toepsolve.InputError, match="choose from: numpy"):
        kernels.select("sse9")
