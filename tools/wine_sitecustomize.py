"""Python under Wine starts with this. Wine 8 lacks the C function behind NumPy's complex exp."""

import numpy as np

real_exp = np.exp


def exp(x, *arguments, **options):
    if not np.iscomplexobj(x):
        return real_exp(x, *arguments, **options)
    angle = np.imag(x)
    return np.multiply(
        real_exp(np.real(x)), np.cos(angle) + 1j * np.sin(angle), *arguments, **options
    )


np.exp = exp
