"""What is done with either beam loader: fill, correct, refill, shrink and choose containers."""
