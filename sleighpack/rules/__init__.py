"""The rules of a load, one file each: its data, its check, its constraints and its reductions."""
