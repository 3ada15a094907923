import numpy as np
from oracles import draw

import toepsolve


def exercise(rng, size, dtype):
    rhs = draw(rng, size, dtype)
    for hermitian in (True, False):
        matrix = draw(rng, (size, size), dtype)
        matrix = matrix + matrix.T.conj() * hermitian + 4 * size * np.eye(size)
        toepsolve.normal_eq(matrix, rhs, method="recursion")
        toepsolve.normal_eq(matrix, np.stack((rhs, 0 * rhs), axis=1)).to_dict()
    toepsolve.GrowingSystem(matrix, rhs)
    table = draw(rng, (3 * size + 2, size), dtype)
    toepsolve.normal_eq(design=table, rhs=draw(rng, (len(table), 2), dtype))
