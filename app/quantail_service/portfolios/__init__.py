"""Stored copulas, and the risk of portfolios."""
