"""Polynomial products modulo z^L + 1, for L a power of two from 128 up.

A spectrum holds a polynomial's values at the L/2 roots of z^(L/2) = i. They determine a real
polynomial; a complex one has a second plane, for its conjugate. A spectrum is a row of
planes * L + 8 doubles in a layout that is the variant's own and depends on the row's address, so
it is never copied or stored. The table of roots serves the compiled versions alone.

This is not numpy.fft because the doubling kernel calls it directly, and because products need no
bit reversal, which it skips.
"""

from functools import lru_cache

import numpy as np

from toepsolve.arrays import Array
from toepsolve.kernels import kernel

ALIGNMENT_SLACK = 8


def _planes(spectra: Array, count: int) -> Array:
    values = spectra[..., :-ALIGNMENT_SLACK].view(complex)
    return values.reshape(*spectra.shape[:-1], count, -1)


@lru_cache(maxsize=24)
def _twist(half: int) -> Array:
    """Substituting twist * z for z turns z^half - i into a cyclic modulus."""
    return np.exp(0.5j * np.pi / half * np.arange(half))


@kernel
def transform(table: Array, signals: Array, shift: int, spectra: Array) -> None:
    """Fill the spectrum of z^shift * signal for each row of signals."""
    planes = _planes(spectra, 2 if np.iscomplexobj(signals) else 1)
    half = planes.shape[-1]
    padded = np.zeros((*signals.shape[:-1], 2 * half), signals.dtype)
    unwrapped = min(signals.shape[-1], 2 * half - shift)
    padded[..., shift : shift + unwrapped] = signals[..., :unwrapped]
    padded[..., : signals.shape[-1] - unwrapped] -= signals[..., unwrapped:]
    for plane in range(planes.shape[-2]):
        values = padded.conj() if plane else padded
        folded = (values[..., :half] + 1j * values[..., half:]) * _twist(half)
        planes[..., plane, :] = np.fft.fft(folded)


@kernel
def restore_products(
    table: Array,
    first_filter: Array,
    first: Array,
    second_filter: Array,
    second: Array,
    mirrored: bool,
    half_turn: bool,
    work: Array,
    offset: int,
    out: Array,
) -> None:
    """Fill out with the coefficients, from offset on, of a x + b y for each row of x and y.

    x is first and a its filter; y is second, which may be empty. mirrored takes conj(b)(1/z) for
    b, and half_turn multiplies that term by z^(L/2). Past the period, out stays as it is.
    """
    count = 2 if np.iscomplexobj(out) else 1
    total = _planes(first_filter, count) * _planes(first, count)
    if second.size:
        factor = _planes(second_filter, count)
        factor = factor.conj() if mirrored else factor
        total += (1j * factor if half_turn else factor) * _planes(second, count)
    folded = np.fft.ifft(total) * _twist(total.shape[-1]).conj()
    halves: tuple[Array, Array]
    value = folded[..., 0, :]
    if count == 2:
        other = folded[..., 1, :].conj()
        halves = ((value + other) / 2, (value - other) / 2j)
    else:
        halves = (value.real, value.imag)
    wanted = np.concatenate(halves, axis=-1)[..., offset : offset + out.shape[-1]]
    out[..., : wanted.shape[-1]] = wanted
