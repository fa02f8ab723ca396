"""Fixed names. This module imports nothing, so that `--help` can use it."""

GOALS = ("sleigh", "height", "load", "bins")
OBJECTIVES = ("value", "volume", "count")
#: The base of the competition's sleigh, which its file header implies.
COMPETITION_BASE = (1000, 1000)
FAMILIES = ("santa", *(f"class{k}" for k in range(1, 10)), *(f"type{k}" for k in range(1, 6)))
RULES = ("support", "stackable", "max_load")
