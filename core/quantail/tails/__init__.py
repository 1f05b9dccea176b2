"""Tail laws: the distribution of one period's loss, from which VaR and ES are read.

Each law has three classes: a spec that says what to fit (`NormalTail`), a summary of the fitted
parameters (`NormalFit`), and the law itself, which extends the summary (`NormalLaw`). `law.py` has
their base classes. The whole package uses this notation:

    L         the loss of one period, which is positive when money is lost
    p         the level, a confidence such as 0.99
    q         an exceedance probability, such as 1 - p
    S(x)      the survival function, P(L > x)
    n, k      the size of the sample, and the number of its losses above a threshold u
    xi, beta  the shape and the scale of an extreme-value law; xi > 0 is a heavy tail

"The losses' unit" is that of the sample which the law was fitted to. Under a volatility filter that
sample is the standardised residuals, and `Scaling` turns a figure back into the series' unit. A
sample is "descending" when it is sorted with its largest loss first.
"""

from typing import Annotated

from pydantic import Field

from quantail.tails.adaptive import AdaptiveTail
from quantail.tails.empirical import EmpiricalFit, EmpiricalLaw, EmpiricalTail
from quantail.tails.gev.law import GevFit, GevLaw
from quantail.tails.gev.spec import GevTail
from quantail.tails.gpd.average import AveragedGpdFit, AveragedGpdLaw
from quantail.tails.gpd.law import GpdFit, GpdLaw
from quantail.tails.gpd.predictive import PredictiveGpdFit, PredictiveGpdLaw
from quantail.tails.gpd.spec import GpdTail
from quantail.tails.innovations import InnovationsTail
from quantail.tails.mixture import MixtureFit, MixtureLaw, MixtureTail
from quantail.tails.normal import NormalFit, NormalLaw, NormalTail
from quantail.tails.one_level import OneLevelFit, OneLevelLaw, OneLevelTail
from quantail.tails.skewed_t import SkewedTFit, SkewedTLaw
from quantail.tails.student_t import StudentTFit, StudentTLaw, StudentTTail

_BY_TYPE = Field(discriminator="type")

TailSpec = Annotated[
    EmpiricalTail
    | NormalTail
    | StudentTTail
    | InnovationsTail
    | GpdTail
    | GevTail
    | MixtureTail
    | OneLevelTail
    | AdaptiveTail,
    _BY_TYPE,
]
TailFit = Annotated[
    EmpiricalFit
    | NormalFit
    | StudentTFit
    | SkewedTFit
    | GpdFit
    | PredictiveGpdFit
    | AveragedGpdFit
    | GevFit
    | MixtureFit
    | OneLevelFit,
    _BY_TYPE,
]
TailLaw = Annotated[
    EmpiricalLaw
    | NormalLaw
    | StudentTLaw
    | SkewedTLaw
    | GpdLaw
    | PredictiveGpdLaw
    | AveragedGpdLaw
    | GevLaw
    | MixtureLaw
    | OneLevelLaw,
    _BY_TYPE,
]
