"""Small exact models that repair a part of a packing."""
