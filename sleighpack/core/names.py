"""Fixed names. This module imports nothing, so that `--help` can use it."""

GOALS = ("sleigh", "height", "load", "bins")
OBJECTIVES = ("value", "volume", "count")
#: The base of the competition's sleigh, which its file header implies.
COMPETITION_BASE = (1000, 1000)
