import warnings

from oracles import draw

import toepsolve


def exercise(rng, size, dtype):
    series = draw(rng, size + 8, dtype)
    toepsolve.fit_ar(series, 2, estimator="burg", forecast=3)
    toepsolve.acov(series, size)
    toepsolve.deconv(series, draw(rng, 3, dtype))
    toepsolve.shape(draw(rng, 200, dtype), 3, delay=0)
    rows, order = draw(rng, (1 + size % 11, 5 * size + 30), dtype), 1 + size % 19
    for gap in (1, 3):
        toepsolve.deconv_batch(rows, length=size, gap=gap)
    toepsolve.fit_ar_batch(rows.ravel(), order, frame=rows.shape[1], estimator="burg")
    with warnings.catch_warnings(action="ignore", category=toepsolve.AccuracyWarning):
        for estimator in ("covariance", "modified-covariance"):
            intercept = size % 2 == 1 and (dtype is float or estimator == "covariance")
            settings = {"intercept": intercept, "prewhiten": size % 3 / 10}
            toepsolve.fit_ar_batch(rows, order, estimator=estimator, **settings)
