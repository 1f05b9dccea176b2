"""Evolved formulas as filters: their trees, their features, and how they are evaluated.

A formula gives a day's VaR or ES as an arithmetic expression of features of earlier days, as in
Dewes (2009). The search for one is in `quantail.evolution`.
"""
