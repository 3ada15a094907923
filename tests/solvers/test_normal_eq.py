from pathlib import Path

import numpy as np
import pytest
from oracles import (
    SIZES,
    assert_close,
    assert_determinant,
    assert_rcond,
    backward_error,
    dense,
    dominant,
    draw,
    orders,
)

from toepsolve import (
    AccuracyWarning,
    GrowingSystem,
    InputError,
    SingularMatrixError,
    limits,
    normal_eq,
)
from toepsolve.algorithms.dense import lattice
from toepsolve.solvers.dense.one_call import ONE_CALL_UP_TO
from toepsolve.solvers.dense.plan import STRUCTURED_FROM

SAMPLES = Path(__file__).parents[2] / "sample_data"


def expanded_matrix(rng, size, dtype, structure):
    data = draw(rng, (3 * size + 9, size + 1), dtype)
    matrix = data.T.conj() @ data / len(data)
    if structure == "doubly symmetric":
        return matrix + matrix[::-1, ::-1].conj()
    if structure == "nonsymmetric":
        return matrix + draw(rng, matrix.shape, dtype) / (4 * size) + np.eye(size + 1)
    if structure == "banded":
        return np.triu(np.tril(matrix + draw(rng, matrix.shape, dtype) / 9, 2), -1) + np.eye(
            size + 1
        )
    if structure == "Toeplitz":
        return dense(*dominant(rng, size + 1, dtype, False))
    if structure == "partly Toeplitz":
        matrix = dense(dominant(rng, size + 1, dtype)[0])
        matrix[size // 3, size // 3] *= 2
    return matrix


def lattice_of(matrix):
    table = np.eye(len(matrix), dtype=matrix.dtype)
    for first, last in zip(*np.triu_indices(len(matrix), 1), strict=True):
        inverse = np.linalg.inv(matrix[first : last + 1, first : last + 1])
        table[first, last] = inverse[-1, 0] / inverse[0, 0]
        table[last, first] = inverse[0, -1] / inverse[-1, -1]
    return table


def assert_expanded_result(result, matrix):
    system, rhs, size = matrix[1:, 1:], matrix[1:, 0], len(matrix) - 1
    steps = [np.linalg.solve(system[:j, :j], rhs[:j]) for j in range(size + 1)]
    assert_close(result.solution, steps[-1])
    assert_close(result.error_filter, np.append(1, -steps[-1]))
    assert_close(result.reflection, [-step[-1] for step in steps[1:]], floor=1)
    assert_close(
        result.prediction_errors, [matrix[0, 0] - matrix[0, 1 : len(h) + 1] @ h for h in steps]
    )
    assert_close(result.pivots, orders(system)[0])
    assert_close(result.inverse, np.linalg.inv(system))
    assert_determinant(result, system)
    assert result.warnings == []


STRUCTURES = ("Gram", "doubly symmetric", "nonsymmetric", "banded", "Toeplitz", "partly Toeplitz")


@pytest.mark.parametrize("method", ["auto", "recursion", "lu"])
@pytest.mark.parametrize("structure", STRUCTURES)
def test_expanded_matrix(variant, dtype, rng, structure, method):
    for size in SIZES:
        matrix = expanded_matrix(rng, size, dtype, structure)
        result = normal_eq(matrix, method=method)
        assert_expanded_result(result, matrix)
        assert_rcond(result, matrix[1:, 1:])
        if size < 18 and method == "recursion":
            assert result.method == "recursion"
            assert_close(result.lattice, lattice_of(matrix))


def test_appendix_a():
    result = normal_eq(np.loadtxt(SAMPLES / "appendix_a.csv", delimiter=","), method="recursion")
    assert_close(result.error_filter, [1, 0.573333, 0.297778, -1.155556], 1e-6)
    assert_close(result.prediction_errors, [15, 14.428571, 14.336, 9.528889], 1e-7)
    assert_close(result.pivots, [7, 125 / 7, 3.6])
    assert_close(result.lattice[3, 1], -0.24)
    assert result.determinant == pytest.approx(450)


@pytest.mark.parametrize(
    ("structure", "share"),
    [("doubly symmetric", 0.53), ("Toeplitz", 0.05), ("partly Toeplitz", 0.6)],
)
def test_structure_spares_blocks(structure, share, rng, monkeypatch):
    blocks, level = [], lattice.lattice_level
    monkeypatch.setattr(lattice, "lattice_level", lambda *a: (blocks.append(len(a[2])), level(*a)))
    normal_eq(expanded_matrix(rng, 59, float, structure), method="recursion")
    assert 0 < sum(blocks) <= share * 60 * 59 / 2


@pytest.mark.parametrize(
    ("structure", "size", "method"),
    [
        ("Toeplitz", STRUCTURED_FROM - 1, "lu"),
        ("Toeplitz", STRUCTURED_FROM, "recursion"),
        ("banded", STRUCTURED_FROM - 1, "lu"),
        ("banded", STRUCTURED_FROM, "banded"),
        ("Gram", 210, "cholesky"),
        ("nonsymmetric", 110, "lu"),
    ],
)
def test_auto_recognises_structure(dtype, rng, structure, size, method):
    matrix = expanded_matrix(rng, size, dtype, structure)
    result = normal_eq(matrix)
    assert result.method == method
    assert_expanded_result(result, matrix)


@pytest.mark.parametrize("method", ["auto", "recursion"])
def test_a_system_with_several_right_sides(dtype, rng, method):
    matrix, rhs = expanded_matrix(rng, 6, float, "nonsymmetric"), draw(rng, (7, 3), dtype)
    result = normal_eq(matrix, rhs, method=method)
    assert_close(result.solution, np.linalg.solve(matrix, rhs))
    assert_close(result.reflection[-1], -result.solution[-1])
    assert result.prediction_errors is None
    assert_close(result.lattice, lattice_of(matrix))


@pytest.mark.parametrize("method", ["auto", "recursion"])
@pytest.mark.parametrize("structure", ["Gram", "nonsymmetric"])
def test_units_do_not_matter(dtype, rng, structure, method):
    matrix = expanded_matrix(rng, 6, dtype, structure)
    columns = 10.0 ** rng.integers(-70, 70, 7)
    rows = columns if structure == "Gram" else 10.0 ** rng.integers(-70, 70, 7)
    scaled = rows[:, None] * matrix * columns
    result, plain = normal_eq(scaled, method=method), normal_eq(matrix)
    assert result.warnings == []
    assert backward_error(scaled[1:, 1:], result.solution, scaled[1:, 0]) <= 1e-14
    assert_close(result.solution * columns[1:] / columns[0], plain.solution)
    assert_close(result.reflection * columns[1:] / columns[0], plain.reflection)
    assert_close(result.prediction_errors / rows[0] / columns[0], plain.prediction_errors)
    assert_close(result.pivots / rows[1:] / columns[1:], plain.pivots)
    assert_close(result.inverse * columns[1:, None] * rows[1:], plain.inverse)
    assert_close(result.lattice / columns[:, None] * columns, plain.lattice)
    assert_close(
        result.log_abs_det - np.log(rows * columns)[1:].sum(), plain.log_abs_det, floor=100
    )


@pytest.mark.parametrize("method", ["auto", "recursion"])
def test_design(dtype, rng, method):
    table, data = draw(rng, (30, 4), dtype) * [1, 10, 0.1, 1], draw(rng, 30, dtype)
    whole = np.column_stack((data, np.ones(30), table))
    gram, result = (
        whole.T.conj() @ whole,
        normal_eq(design=table, rhs=data, intercept=True, method=method),
    )
    assert_expanded_result(result, gram)
    assert_close(result.energy_share, -np.diff(result.prediction_errors) / gram[0, 0].real)
    assert_close(result.independence, result.pivots / gram.diagonal()[1:].real)
    assert_close(result.cholesky, np.linalg.cholesky(gram[1:, 1:]))
    assert_close(result.lattice, lattice_of(gram))


def test_design_with_several_right_sides_and_prewhitening(dtype, rng):
    table, data = draw(rng, (20, 3)), draw(rng, (20, 2), dtype)
    gram = table.T @ table * (1 + 0.1 * np.eye(3))
    result = normal_eq(design=table, rhs=data, prewhiten=0.1)
    assert_close(result.solution, np.linalg.solve(gram, table.T @ data))
    assert_close(result.reflection[-1], -result.solution[-1])


@pytest.mark.parametrize("method", ["auto", "recursion"])
def test_energy_far_from_the_scale_of_the_matrix(method):
    for energy, cross, pivot, left in ((1, 1e-200, 1, 1), (3e-200, 1, 1e200, 2e-200)):
        result = normal_eq([[energy, cross], [cross, pivot]], method=method)
        assert_close(result.prediction_errors, [energy, left])


def test_longley_keeps_ten_digits():
    data = np.loadtxt(SAMPLES / "longley.csv", delimiter=",", skiprows=1)
    result = normal_eq(design=data[:, 2:], rhs=data[:, 1], intercept=True)
    certified = [-3482258.63459582, 15.0618722713733, -0.035819179292591, -2.02022980381683]
    certified += [-1.03322686717359, -0.0511041056535807, 1829.15146461355]
    np.testing.assert_allclose(result.solution, certified, 1e-10)
    assert result.prediction_errors[-1] == pytest.approx(836424.055505915, rel=1e-10)


def test_a_large_residual_squares_the_condition_number(rng):
    x = draw(rng, 50)
    table = np.column_stack((x, x + 1e-7 * draw(rng, 50)))
    assert normal_eq(design=table, rhs=table @ [1, 1]).warnings == []
    noise = draw(rng, 50)
    noise -= table @ np.linalg.lstsq(table, noise)[0]
    with pytest.warns(AccuracyWarning, match="ill conditioned"):
        normal_eq(design=table, rhs=table @ [1, 1] + noise)


def test_candidates_are_ranked_by_the_energy_they_remove(dtype, rng):
    table, extra, data = draw(rng, (25, 2), dtype), draw(rng, (25, 4), dtype), draw(rng, 25, dtype)
    extra[:, 1] = table @ [2, -1]

    def energy(columns):
        return np.linalg.norm(data - columns @ np.linalg.lstsq(columns, data)[0]) ** 2

    expected = [energy(table) - energy(np.column_stack((table, z))) for z in extra.T]
    result = normal_eq(design=table, rhs=data, candidates=extra)
    assert_close(result.candidate_energy, expected)
    assert result.ranking.tolist() == np.argsort(np.negative(expected)).tolist()


@pytest.mark.parametrize("seed", range(10))
def test_the_dependent_column_is_named(seed):
    rng = np.random.default_rng(seed)
    table, names = draw(rng, (40, 5)) * [1, 1e6, 1, 1, 1e-6], list("abcde")
    table[:, 3] = table[:, 0] - 0.3 * table[:, 2]
    for problem in (
        {"design": table, "rhs": np.ones(40)},
        {"matrix": table.T @ table, "rhs": np.ones(5)},
    ):
        with pytest.raises(SingularMatrixError, match=r"column 4 \(d\) depends"):
            normal_eq(**problem, names=names)
    with pytest.raises(SingularMatrixError, match="column 3"):
        normal_eq(design=table[:2], rhs=[1, 2])


def test_cholesky_is_refused_without_definiteness():
    with pytest.raises(SingularMatrixError, match="pivot 2 is not positive"):
        _ = normal_eq([[1, 2], [2, 1]], [1, 1]).cholesky
    with pytest.raises(SingularMatrixError, match="not positive definite"):
        normal_eq([[4, 1], [0, 4]], [1, 1], method="cholesky")


@pytest.mark.parametrize("hermitian", [True, False])
def test_growth(dtype, rng, hermitian):
    matrix = expanded_matrix(rng, 11, dtype, "Gram" if hermitian else "nonsymmetric")
    units = 10.0 ** rng.integers(-3, 3, 12)
    matrix, rhs = units[:, None] * matrix * units, draw(rng, 12, dtype) * units
    system = GrowingSystem(matrix[:3, :3], rhs[:3])
    for n in range(4, 13):
        result = system.append(
            matrix[:n, n - 1], rhs[n - 1], None if hermitian else matrix[n - 1, :n]
        )
        assert (result.method, system.size) == ("growth", n)
        assert_close(
            result.solution * units[:n], np.linalg.solve(matrix[:n, :n], rhs[:n]) * units[:n]
        )
        assert_determinant(result, matrix[:n, :n])


def test_growth_past_a_zero_minor_and_into_a_singular_one():
    system = GrowingSystem([[1.0]], [1.0])
    with pytest.raises(SingularMatrixError):
        system.append([1, 1], 2)
    assert system.size == 1
    system = GrowingSystem([[0, 1], [1, 0]], [1, 2])
    assert_close(system.append([1, 1, 1], 3).solution, [2, 1, 0])


def test_candidate_last_columns(dtype, rng):
    table, extra, data = draw(rng, (25, 3), dtype), draw(rng, (25, 3), dtype), draw(rng, 25, dtype)
    extra[:, 2] = table[:, 0]
    nucleus = GrowingSystem(table.T.conj() @ table, table.T.conj() @ data)
    columns = np.vstack((table.T.conj() @ extra, (np.abs(extra) ** 2).sum(axis=0)))
    with pytest.warns(AccuracyWarning, match="Candidate 3"):
        result = nucleus.try_columns(columns, extra.T.conj() @ data)
    reference = normal_eq(design=table, rhs=data, candidates=extra)
    assert_close(result.candidate_energy, reference.candidate_energy)
    assert_close(result.solution[:, 1], np.linalg.lstsq(np.c_[table, extra[:, 1]], data)[0])
    assert np.isnan(result.solution[:, 2]).all()
    assert nucleus.size == 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: normal_eq(), "nothing to solve"),
        (lambda: normal_eq(np.ones((2, 3))), "must be square"),
        (lambda: normal_eq([[4]]), "at least two rows"),
        (lambda: normal_eq([[4, np.nan], [1, 2]]), "row 1, column 2"),
        (lambda: normal_eq(np.eye(2), [1, 2, 3]), "2 equations"),
        (lambda: normal_eq(np.eye(2), intercept=True), "`design`"),
        (lambda: normal_eq(design=np.eye(2)), "`rhs`"),
        (lambda: normal_eq(design=np.eye(2), rhs=[1, 2], candidates=[1, 2, 3]), "one row for each"),
        (lambda: GrowingSystem([[2]], [1]).append([1, 2, 3], 1), "2 entries"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("size", [1, 4, 13, 70, ONE_CALL_UP_TO, ONE_CALL_UP_TO + 1])
@pytest.mark.parametrize("spread", [0, 6])
def test_both_sides_of_the_one_call_limit(variant, dtype, rng, size, spread):
    units = 10.0 ** rng.uniform(-spread, spread, size)
    unit, rhs = expanded_matrix(rng, size, dtype, "Gram")[1:, 1:], draw(rng, (size, 3), dtype)
    rhs[:, 1] = 0
    matrix, lower = units[:, None] * unit * units, np.linalg.cholesky(unit)
    result = normal_eq(matrix, units[:, None] * rhs)
    assert result.fields == normal_eq(matrix, rhs, method="lu").fields
    matrix[:] = 0
    assert_close(result.solution * units[:, None], np.linalg.solve(unit, rhs))
    assert_close(result.pivots / units**2, lower.diagonal() ** 2)
    reflection = -np.linalg.solve(lower, rhs) / lower.diagonal()[:, None]
    assert_close(result.reflection * units[:, None], reflection)
    assert_close(result.cholesky / units[:, None], lower)
    assert_close(result.inverse * np.outer(units, units), np.linalg.inv(unit))


@pytest.mark.parametrize("size", [10, ONE_CALL_UP_TO + 1])
def test_one_factorisation_serves_every_field(rng, size, monkeypatch):
    result = normal_eq(expanded_matrix(rng, size, float, "Gram"))
    monkeypatch.delattr(np.linalg, "cholesky")
    assert result.to_dict("cholesky")["cholesky"].shape == (size, size)


def test_ill_conditioning_is_seen_behind_harmless_pivots():
    root = np.eye(20) - np.triu(np.ones((20, 20)), 1)
    with pytest.warns(AccuracyWarning, match="ill conditioned"):
        assert_close(normal_eq(root.T @ root, np.ones(20)).pivots, np.ones(20), 1e-3)


def test_the_condition_number_asks_for_its_memory(rng, monkeypatch):
    matrix = expanded_matrix(rng, 30, float, "nonsymmetric")
    result = normal_eq(matrix)
    monkeypatch.setattr(limits, "_ALWAYS_AVAILABLE", 0)
    monkeypatch.setattr(limits, "available_memory", lambda: 2 * matrix.nbytes)
    with pytest.raises(InputError, match="condition number needs"):
        _ = result.rcond
