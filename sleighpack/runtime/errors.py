"""The error of a process in which the package cannot work."""


class SetupError(RuntimeError):
    """The environment keeps the kernels from running. The message says how to mend it."""
