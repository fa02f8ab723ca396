"""The garbage collector's setting for the processes that are ours."""

import gc


def collect_seldom() -> None:
    """Imports, the compiler and long tables make many objects, and hardly any garbage in cycles."""
    gc.set_threshold(30_000, 5, 5)
