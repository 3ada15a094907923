"""Reports: what each kind says, and how it is set on a terminal or as plain text."""
