"""Stacking without layers: a beam search on the moving front."""
