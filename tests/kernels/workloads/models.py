from oracles import draw

import toepsolve


def exercise(rng, size, dtype):
    series = draw(rng, size + 8, dtype)
    toepsolve.fit_ar(series, 2, estimator="burg")
    toepsolve.acov(series, size)
