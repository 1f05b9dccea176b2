"""Tail laws. Each has a spec, a summary of its fit, and the fitted law that extends the summary."""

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
