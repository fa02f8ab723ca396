"""Packers and metaheuristics in numba. They know no solver."""
