"""A table to a series: time order, spacing, holes, and the inputs that go with it."""
