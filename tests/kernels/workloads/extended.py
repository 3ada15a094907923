import numpy as np
from oracles import dominant, draw

import toepsolve
from toepsolve.algorithms.block.extended_schur import BlockSchurProblem
from toepsolve.algorithms.dense.extended import EliminationProblem
from toepsolve.algorithms.toeplitz.extended_schur import LagSchur
from toepsolve.checking.extended import extend


def exercise(rng, size, dtype):
    """Not through a solve: on such matrices the kernels in double part from their twins."""
    count, channels = min(size, 17), 1 + size % 4
    column, row = draw(rng, (2, count), dtype)
    column[0] = row[0] = 0.5
    blocks, across = draw(rng, (2, min(size, 4), channels, channels), dtype)
    across[0] = blocks[0]
    table = draw(rng, (count + 1, count + 1), dtype)
    for problem in (
        LagSchur(column, None, count, 1.0),
        LagSchur(column, row, count, 1.0),
        BlockSchurProblem(blocks, across, 1.0),
        EliminationProblem(table[1:, 1:], table[None, 1:, 0], table[0]),
        EliminationProblem(np.ones((count, count), dtype), table[:2, 1:]),
    ):
        assert extend(problem).trusted >= min(problem.size, 2)
    toepsolve.factor(dominant(rng, size, dtype)[0]).inverse()
