"""Problems, packings, the checker and time budgets. Imports no other part of the package."""
