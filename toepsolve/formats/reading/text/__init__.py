"""Characters to a table: encoding, separators, header, cells, numbers and dates."""
