"""`python -m sleighpack` runs the command line."""

from sleighpack.cli.main import run

run()
