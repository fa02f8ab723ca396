"""A quick construction that keeps the rules: towers of boxes, side by side in walls."""
