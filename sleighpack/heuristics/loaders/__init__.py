"""The kernels that put boxes into containers."""
