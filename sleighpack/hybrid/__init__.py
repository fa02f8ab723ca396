"""Large neighbourhood search: where the heuristics and the exact models meet."""
