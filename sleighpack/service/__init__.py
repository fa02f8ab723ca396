"""The HTTP service: a thin layer over the library, which solves in a pool of processes."""
