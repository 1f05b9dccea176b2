"""Copulas of two series and of many, and choosing between them."""
