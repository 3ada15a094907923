"""Where `auto` should change method, and what each kernel variant is worth."""

from collections.abc import Callable, Sequence
from functools import partial
from unittest import mock

import numpy as np

import toepsolve
from benchmarks import problems
from benchmarks.timing import Job, duration, print_table, race
from toepsolve import kernels
from toepsolve.arrays import Array
from toepsolve.kernels import transform
from toepsolve.numerics import convolution
from toepsolve.solvers.toeplitz import one_call, plan

Sides = tuple[Array, Array | None]


def _solving(sides: Sides, method: str) -> Job:
    return partial(
        toepsolve.levinson, sides[0], problems.noise(len(sides[0])), row=sides[1], method=method
    )


def _with(module: object, name: str, value: object, job: Job) -> Job:
    def patched() -> None:
        before = getattr(module, name)
        setattr(module, name, value)
        try:
            job()
        finally:
            setattr(module, name, before)

    return patched


def _table(
    title: str, sizes: Sequence[int], build: Callable[[int], Sides], methods: Sequence[str]
) -> None:
    def job(sides: Sides, method: str) -> Job:
        if method == "one call":
            return _with(one_call, "SUPERFAST_FROM", 10**9, _solving(sides, "auto"))
        if method == "iterative":
            return _solving(sides, "superfast")
        return _solving(sides, method)

    rows = ([f"{n:,}", *map(duration, race(*(job(build(n), m) for m in methods)))] for n in sizes)
    print_table((title, *methods), rows)


def _band(size: int, width: int) -> Sides:
    return np.pad(
        0.8 ** np.arange(width + 1) + np.eye(1, width + 1)[0], (0, size - width - 1)
    ), None


def crossovers() -> None:
    sizes = (512, 1024, 1536, 2048, 3072, 4096)
    _table(
        "symmetric",
        sizes,
        lambda n: (problems.fractional_noise(n), None),
        ("one call", "split", "superfast"),
    )
    _table("nonsymmetric", sizes, problems.nonsymmetric, ("one call", "superfast"))
    _table(
        "zero diagonal", (200, 300, 400, 600, 1000), problems.zero_diagonal, ("dense", "pivoted")
    )
    _table(
        "zero diagonal", (500, 1000, 2000, 4000), problems.zero_diagonal, ("pivoted", "iterative")
    )
    _table("band of 2", (256, 512, 1024, 2048), partial(_band, width=2), ("one call", "banded"))
    _table(
        f"band of {plan.WIDEST_BAND}",
        (1024, 2048, 100_000),
        partial(_band, width=plan.WIDEST_BAND),
        ("superfast", "banded"),
    )


def variants() -> None:
    def on(variant: str, job: Job) -> Job:
        return lambda: (kernels.select(variant), job())

    def with_numpy_fft(job: Job) -> Job:
        twins = {
            name: getattr(transform, name).__wrapped__ for name in ("transform", "restore_products")
        }

        def patched() -> None:
            with mock.patch.multiple(convolution, **twins):
                job()

        return patched

    names = kernels.available()

    def row(size: int) -> list[str]:
        job = _solving((problems.fractional_noise(size), None), "auto")
        jobs = [on(name, job) for name in names] + [on(names[-1], with_numpy_fft(job))]
        return [f"{size:,}", *map(duration, race(*jobs))]

    print_table(
        ("symmetric", *names, f"{names[-1]} with `numpy.fft`"), map(row, (512, 16_384, 65_536))
    )
    kernels.select("auto")
