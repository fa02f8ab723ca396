"""Fill containers, one or many."""
