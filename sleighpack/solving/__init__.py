"""The one way in: `solve` picks a method, runs it within its time, and checks the result."""
