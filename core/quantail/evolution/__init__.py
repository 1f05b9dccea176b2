"""Genetic programming: one engine of typed trees, and the targets that it serves."""
