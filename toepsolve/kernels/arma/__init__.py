"""The likelihood of an ARMA model, and the climb to its maximum."""
