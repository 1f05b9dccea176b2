"""Block maxima: a generalised extreme value law (GEV) for the largest loss of each block.

For nearly every law of losses, the maximum of a long block tends to a GEV (Coles, 2001):

    H(x) = exp(-(1 + xi (x - mu) / sigma)^(-1 / xi))

The location mu and the scale sigma have the losses' unit, and the shape xi has none. The law is
Frechet's for xi > 0 and Gumbel's for xi = 0, and for xi < 0 it ends at mu - sigma / xi. The sign of
xi is the opposite of that of scipy's `genextreme`.

Read `curve` for the formulas, `spec` for the steps of a fit, and `law` for its result. `estimators`
and `kernel` estimate the parameters.
"""
