"""Stack any number of boxes on a base, in order."""
