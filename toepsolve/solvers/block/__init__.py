"""The plan and the fields of a block Toeplitz system."""
