"""Peaks over threshold: a generalised Pareto law (GPD) for the losses above a threshold.

For nearly every law of losses, the excess Y = L - u over a high threshold u tends to a GPD (Balkema
and de Haan, 1974; Pickands, 1975):

    P(Y > y | L > u) = (1 + xi y / beta)^(-1 / xi)

The shape xi has no unit, and the scale beta has that of the losses. The tail is a power law for
xi > 0 and exponential for xi = 0, and for xi < 0 it ends at u - beta / xi. Fitting this to the k
excesses of a sample gives figures beyond its largest loss (Davison and Smith, 1990).

Read `curve` for the formulas, `spec` for the steps of a fit, and `law` for its result. `thresholds`
and `search` choose u. `estimators`, `kernel` and `posterior` estimate xi and beta.
"""
