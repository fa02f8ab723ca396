"""Packings and results as files: placements, JSON plans and workbooks."""
