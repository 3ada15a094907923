import numpy as np
from oracles import draw

import toepsolve


def exercise(rng, size, dtype):
    for channels in (1 + size % 8, min(size + 2, 32)):
        count = min(size, 9)
        column, row = draw(rng, (2, count, channels, channels), dtype)
        column[0] = row[0] = 4 * count * channels * np.eye(channels)
        rhs = draw(rng, count * channels, dtype)
        for other in (None, row):
            toepsolve.block_levinson(column, rhs, row=other, method="recursion")
