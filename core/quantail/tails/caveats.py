"""The warnings that several laws share."""

from quantail.errors import Caveat

# Below this shape the maximum-likelihood estimate is not asymptotically normal (Smith, 1985).
IRREGULAR_SHAPE = -0.5
# A return period of more than this many lengths of the sample gets a warning. It is a judgement:
# 1,000 days may be asked for 99.99% VaR without one, but for nothing rarer.
FAR_EXTRAPOLATION = 10


def shape_caveats(shape: float, origin: float, scale: float) -> list[Caveat]:
    """Warnings for a negative shape, with which the tail ends at origin - scale / shape.

    Args:
        shape: The fitted xi.
        origin: The GPD's threshold or the GEV's location, in the series' unit.
        scale: The fitted scale, in the series' unit.
    """
    found = []
    if shape < 0:
        message = (
            f"The fitted shape is negative ({shape:.3g}), so the tail ends at "
            f"{origin - scale / shape:.6g} and any larger loss gets probability zero. "
            "A calm sample often does this: do not read it as a cap."
        )
        found.append(Caveat(code="bounded_tail", message=message))
    if shape < IRREGULAR_SHAPE:
        message = (
            f"The shape {shape:.3g} is below {IRREGULAR_SHAPE}, where standard errors and "
            "likelihood intervals do not hold."
        )
        found.append(Caveat(code="irregular_fit", message=message))
    return found


def estimator_caveats(estimator: str, shape: float, log_likelihood: float | None) -> list[Caveat]:
    """Warnings for the ways in which estimators other than maximum likelihood fail.

    Those that match moments or minimise squares need a finite variance, which means xi < 0.5.

    Args:
        estimator: Its name in the spec, such as "pwm".
        shape: The fitted xi.
        log_likelihood: That of the fit, or None if an observation lies outside its support.
    """
    found = []
    if log_likelihood is None:
        message = (
            f"The {estimator} fit gives probability zero to a loss that did occur. Use ml, "
            "which cannot."
        )
        found.append(Caveat(code="data_outside_fit", message=message))
    if estimator in ("pwm", "ols", "ols_max") and shape > 0.5:
        message = (
            f"With a shape of {shape:.3g} the losses have no variance, and {estimator} is "
            "unreliable: pwm, for one, cannot give a shape above 1. Use ml."
        )
        found.append(Caveat(code="estimator_unreliable", message=message))
    return found


def extrapolation_caveats(periods: float, observed: float) -> list[Caveat]:
    """A warning for a figure that is far rarer than anything the sample could show.

    Args:
        periods: The figure's return period, such as 1 / (1 - p) days for VaR.
        observed: The length of the sample, in the same unit of time.
    """
    if periods <= FAR_EXTRAPOLATION * observed * (1 + 1e-9):
        return []
    message = (
        f"A loss this rare comes once in {periods / observed:.3g} samples of this length, so the "
        "figure is mostly the model's extrapolation. Ask for an interval."
    )
    return [Caveat(code="far_extrapolation", message=message)]
