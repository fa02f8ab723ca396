"""Proofs and choices over whole loads: masters, pricing, and the orthogonal packing test."""
