"""Rules of the user's own: a function is recorded once, as a table of clauses."""
