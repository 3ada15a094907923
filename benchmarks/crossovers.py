"""Where `auto` should change method, and what each kernel variant is worth."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

import toepsolve
from benchmarks import problems
from benchmarks.timing import Job, duration, print_table, race
from toepsolve import kernels
from toepsolve.arrays import Array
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
        if method.startswith("one call"):
            start = 129 if "doubling" in method else 10**9
            return _with(one_call, "DOUBLING_FROM", start, _solving(sides, "auto"))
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
    for title, build in (
        ("symmetric", lambda n: (problems.fractional_noise(n), None)),
        ("nonsymmetric", problems.nonsymmetric),
    ):
        _table(title, (200, 256, 320, 400, 512), build, ("one call", "one call, doubling"))
        _table(title, (512, 1024, 1536, 2048), build, ("recursion", "superfast"))
        _table(title, (4096, 8192, 11_000), build, ("one call, doubling", "superfast"))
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

    names = kernels.available()

    def row(size: int) -> list[str]:
        job = _solving((problems.fractional_noise(size), None), "auto")
        jobs = [on(name, job) for name in names]
        return [f"{size:,}", *map(duration, race(*jobs))]

    print_table(("symmetric", *names), map(row, (512, 16_384, 65_536)))
    kernels.select("auto")
