"""ARMA models by exact maximum likelihood."""

from toepsolve.models.arma.fit import fit_arma

__all__ = ["fit_arma"]
