"""Budgets, the clock, signals and compilation. Imports no other part of the package."""
