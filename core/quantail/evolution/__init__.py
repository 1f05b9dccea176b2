"""Genetic programming for risk models, after Dewes (2009).

One search over typed trees (`engine`, `breeding`) serves two kinds of target: formulas for VaR or
ES (`risk_formulas`), and mixtures of copulas or of laws (`mixtures`). `run` searches the earlier
days, and judges the winner on later days that the search never saw.
"""
