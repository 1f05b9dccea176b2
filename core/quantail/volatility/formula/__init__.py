"""Formulas as filters: their trees, features and evaluation. The search is in `evolution`."""
