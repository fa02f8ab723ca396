"""Hold methods against each other, against proven bounds and against the best known values."""
