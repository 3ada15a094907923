"""Fields to the bytes of a file, a format a module."""
