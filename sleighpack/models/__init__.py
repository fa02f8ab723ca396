"""Exact models, the subproblems that the hybrid calls, and bounds."""
