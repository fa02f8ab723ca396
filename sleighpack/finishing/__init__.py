"""Make a packing better to load, at no cost in its objective."""
