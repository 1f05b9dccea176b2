"""Block maxima: a generalised extreme value law (GEV) for the largest loss of each block."""
