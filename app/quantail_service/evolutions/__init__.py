"""Genetic programming, as durable jobs."""
