"""The family behind normal-eq and GrowingSystem: which methods to try, and the fields."""
