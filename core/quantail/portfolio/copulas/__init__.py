"""Copulas of two series and of many, and choosing between them.

A copula C is the joint distribution function of U_i = F_i(L_i), where L_i is the loss of series i
and F_i its own distribution function. Each U_i is uniform on (0, 1), so C holds the dependence and
nothing else (McNeil, Frey and Embrechts, 2005). In this package a *rank* is a value of some U_i. In
the data it is the pseudo-observation: the loss's place in ascending order, over n + 1. `points` are
ranks with a row for each day or draw and a column for each series. A high rank is a large loss, so
upper tail dependence is that of joint losses.

pyvinecopulib gives the pair copulas' densities, distribution functions, Kendall's tau, tail
dependence and fits, and selects and fits vines. scipy gives the Gaussian and t laws of many series.
`conditionals`, `vine_draws`, `t_tables`, `elementary` and `concordance` repeat what those libraries
offer, because the libraries are too slow for an estimate of 100,000 draws.
`benchmarks/copula_pieces.py` measures each of them against its library.
"""
