"""Peaks over threshold: a generalised Pareto law (GPD) for the losses above a threshold."""
