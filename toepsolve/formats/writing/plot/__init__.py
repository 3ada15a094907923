"""Pictures: the panels of each kind of result, and how they are drawn."""
