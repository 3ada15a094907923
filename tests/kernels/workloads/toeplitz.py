import numpy as np
from oracles import dominant, draw

import toepsolve


def exercise(rng, size, dtype):
    rhs = draw(rng, size, dtype)
    for hermitian in (True, False):
        column, row = dominant(rng, size, dtype, hermitian)
        for method in ("auto", "recursion", "superfast", "pivoted"):
            toepsolve.levinson(column, rhs, row=row, method=method)
    toepsolve.levinson(dominant(rng, size)[0], rhs.real, method="split")
    columns = np.array([dominant(rng, 4, dtype)[0] for _ in range(size)])
    toepsolve.levinson_batch(columns)
    toepsolve.levinson_batch(columns, draw(rng, (size, 4), dtype))
    if size > 64:
        toepsolve.factor(dominant(rng, size, dtype)[0]).whiten(rhs)
