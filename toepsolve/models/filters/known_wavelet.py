"""Least-squares deconvolution of traces, one a row, with a known wavelet."""

from typing import Any, NamedTuple

import numpy as np

from toepsolve.arrays import Array, quietly
from toepsolve.checking.inputs import as_amount, require_choice
from toepsolve.errors import InputError, SingularMatrixError, collecting_warnings, warn
from toepsolve.models.filter_design import convolution_system, ridge_as_prewhitening
from toepsolve.models.filters import noise_gain
from toepsolve.models.signals import at_safe_scale, misfit, system_values
from toepsolve.numerics.scaling import SAFE_HIGH, noise, safe_exponents, scaled
from toepsolve.numerics.signal_rows import peaks_of, rows_scaled
from toepsolve.results import Result
from toepsolve.solvers.least_squares.fields import toeplitz_values
from toepsolve.solvers.least_squares.plan import BANDED_WAVELET_UP_TO

DECONV_MODES = ("full", "causal", "same")


class Deconvolved(NamedTuple):
    """system holds the fields of the one matrix. The arrays have a row for each trace.

    Each solution is still to be multiplied by 2^exponent.
    """

    system: dict[str, Any]
    solution: Array
    exponents: Array
    output: Array
    residuals: Array
    misfit: Array
    # A bound on the condition number of the convolution.
    condition: float


class KnownWavelet:
    """The wavelet and the options of deconv, checked, for traces of this many samples."""

    def __init__(
        self,
        wavelet: Array,
        samples: int,
        mode: str,
        method: str,
        prewhiten: float | None,
        ridge: float,
    ) -> None:
        require_choice(mode, "`mode`", DECONV_MODES)
        self._ridge = as_amount(ridge, "`ridge`")
        self._prewhiten = as_amount(prewhiten or 0.0, "`prewhiten`")
        self._unknowns = samples - len(wavelet) + 1 if mode == "full" else samples
        if self._unknowns < 1:
            raise InputError(
                f"The wavelet has {len(wavelet):,} samples and the trace only {samples:,}. The "
                "trace is the full convolution, so it is at least as long: check their order, or "
                "use `mode='causal'` for a trace that was cut short."
            )
        if not wavelet.any():
            raise SingularMatrixError("Every sample of the wavelet is zero. Check the column.")
        self._wavelet = wavelet
        self._samples = samples
        self._mode = mode
        self._method = method
        self._taps, self._exponent = at_safe_scale(wavelet)
        ridge_share = ridge_as_prewhitening(self._ridge, self._taps, self._exponent)
        # All that is added to the diagonal, as a share of the wavelet's energy.
        self._damping = self._prewhiten + ridge_share
        # A larger ridge must be balanced against the wavelet, which only the general path does.
        self._is_toeplitz = mode == "full" and ridge_share < SAFE_HIGH
        if method != "auto" and not self._is_toeplitz:
            raise InputError(
                f"With this `mode` or `ridge`, `method={method!r}` cannot serve. Drop it."
            )

    def remove_from(self, traces: Array) -> Deconvolved:
        found = self._solved(traces)
        if caution := self._noise_caution(found):
            warn(caution)
            own = Result(dict(found.system))
            found.system["warnings"] = lambda: [*own.warnings, caution]
        return found

    def _solved(self, traces: Array) -> Deconvolved:
        return self._from_whole_traces(traces) if self._is_toeplitz else self._from_any_rows(traces)

    def _from_whole_traces(self, traces: Array) -> Deconvolved:
        """Here the normal equations are Toeplitz, and have all the fields of such a matrix."""
        shifts = safe_exponents(peaks_of(traces))
        signals = rows_scaled(traces, -shifts)
        many = len(traces) > 1
        system = convolution_system(
            self._taps, self._unknowns, self._method, self._damping, BANDED_WAVELET_UP_TO, many
        )
        fit = system.fit(signals)
        result = Result(toeplitz_values(system, fit))
        output = system.matrix.product(result.solution)[:, : self._samples]
        residuals = signals - output
        return Deconvolved(
            system=system_values(result, self._unknowns, 2 * self._exponent),
            solution=result.solution,
            exponents=shifts[:, None] - self._exponent,
            output=rows_scaled(output, shifts),
            residuals=rows_scaled(residuals, shifts),
            misfit=np.array(list(map(misfit, residuals, signals))),
            condition=fit.condition,
        )

    @quietly
    def _from_any_rows(self, traces: Array) -> Deconvolved:
        # Imported here, so that the default mode starts no slower for it.
        from toepsolve.solvers.least_squares.windowed import fit_window, require_room

        wavelet = self._wavelet
        itemsize = np.result_type(traces, wavelet).itemsize
        require_room(1, self._unknowns, len(wavelet), len(traces), itemsize)
        first = (len(wavelet) - 1) // 2 if self._mode == "same" else 0
        rows = range(first, first + self._samples)
        fit = fit_window(wavelet[None], self._unknowns, rows, traces, first, self._whole_ridge())
        return Deconvolved(
            system=fit.values,
            solution=fit.solution[:, :, 0],
            exponents=fit.exponents,
            output=fit.output,
            residuals=traces - fit.output,
            misfit=fit.misfit,
            condition=fit.condition,
        )

    @quietly
    def _whole_ridge(self) -> float:
        """With the prewhitening, at the user's scale."""
        if not self._prewhiten:
            return self._ridge
        energy = np.vdot(self._taps, self._taps).real
        total = self._ridge + float(np.ldexp(self._prewhiten * energy, 2 * self._exponent))
        if not np.finfo(float).tiny <= total < np.inf:
            raise InputError(
                "`prewhiten` times the wavelet's energy is outside the range of double precision. "
                "Scale the wavelet, or use `ridge`."
            )
        return total

    def _noise_caution(self, found: Deconvolved) -> str:
        """The cheap tests come first, since measuring the gain takes another solve."""
        # Whoever gives a damping has chosen how much noise to let through.
        if self._ridge or self._prewhiten:
            return ""
        noise_share = noise_gain.noise_share(found.misfit, self._samples, self._unknowns)
        if noise_share < noise_gain.ONLY_ROUNDING:
            return ""
        cut_short = self._mode != "full"
        if not noise_gain.may_be_large(self._taps, self._samples, found.condition, cut_short):
            return ""
        probe = noise(self._samples)
        # Whatever there is to say of the matrix has been said.
        with collecting_warnings():
            image = self._solved(probe[None])
        solution = scaled(image.solution, image.exponents + self._exponent)
        gain = noise_gain.measured(probe, solution, self._taps)
        return noise_gain.caution(gain, noise_share, self._taps, self._exponent)
