"""The options that give a rational symbol, for rational, loglik and sample."""

from typing import Any

from toepsolve.arrays import Array
from toepsolve.cli.parameters import Option, Parameter
from toepsolve.cli.run import Run
from toepsolve.errors import InputError
from toepsolve.solvers.symbol import RationalSymbol

SYMBOL_OPTIONS = (
    Parameter("c", str, None, Option("C", "T(z) = c(z)/d(z) + gamma(1/z)/delta(1/z).")),
    Parameter("d", str, None, Option("D", "Denominator of the lower half; 1 by default.")),
    Parameter(
        "gamma", str, None, Option("G", "Numerator of the upper half; without it, T is Hermitian.")
    ),
    Parameter("delta", str, None, Option("D", "Denominator of the upper half; 1 by default.")),
    Parameter("b", str, None, Option("B", "T(z) = b(z)/d(z) * beta(1/z)/delta(1/z).")),
    Parameter(
        "beta", str, None, Option("B", "Numerator of the upper factor; without it, T is Hermitian.")
    ),
    Parameter(
        "ar",
        str,
        None,
        Option("PHI", "ARMA covariance: x[t] = sum phi x[t-j] + e[t] + sum theta e[t-j]."),
    ),
    Parameter(
        "ma", str, None, Option("THETA", "Its moving-average coefficients, without the leading 1.")
    ),
    Parameter("variance", float, None, Option("V", "The variance of e; 1 by default.")),
    Parameter("column", str, None, Option("C", "Banded: the nonzero start of the first column.")),
    Parameter("row", str, None, Option("R", "Banded: that of the first row.")),
)

# For each form: the options that announce it, those it also takes, and what builds it.
_FORMS = (
    (("c",), ("d", "gamma", "delta"), RationalSymbol),
    (("b",), ("d", "beta", "delta"), RationalSymbol.from_factors),
    (("ar", "ma", "variance"), (), RationalSymbol.from_arma),
    (("column",), ("row",), RationalSymbol.from_band),
)
WAYS = "`c`, `b`, `ar` and `ma`, or `column`"
ACOV = Option("LAGS", "The covariance as lags r0..r(N-1): that of samples 0..N-1 apart.")


def read_symbol(run: Run, options: dict[str, str | float | None]) -> RationalSymbol | None:
    """None if none of the options is given."""
    given = {name: value for name, value in options.items() if value is not None}
    if not given:
        return None
    for leading, others, build in _FORMS:
        if given.keys() & leading and given.keys() <= {*leading, *others}:
            values: dict[str, Any] = {
                n: run.read.vector(v) if isinstance(v, str) else v for n, v in given.items()
            }
            return build(**values)
    raise InputError(
        f"No symbol is made of just {', '.join(f'`{name}`' for name in given)}. Give it in one "
        "way: `c` with `d`, `gamma`, `delta`; `b` with `d`, `beta`, `delta`; `ar`, `ma`, "
        "`variance`; or `column` with `row`."
    )


def read_covariance(
    run: Run, acov: str | None, options: dict[str, str | float | None]
) -> RationalSymbol | Array:
    symbol = read_symbol(run, options)
    lags = run.optional(acov)
    if symbol is not None and lags is None:
        return symbol
    if symbol is None and lags is not None:
        return lags
    raise InputError(f"Give the covariance once: as lags with `acov`, or as a symbol with {WAYS}.")
