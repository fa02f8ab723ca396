"""The orientation and non-overlap model, for CP-SAT and for PuLP. docs/models.md derives it."""
