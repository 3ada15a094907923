"""The family behind levinson, extyw and factor: which methods to try, and the fields."""
