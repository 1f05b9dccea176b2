"""Stored series, with every revision kept."""
