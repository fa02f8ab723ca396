"""Bin packing: take a container away, and work its boxes into the others."""
