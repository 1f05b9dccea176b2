"""What the estimate route computes in the pool."""

from quantail import Estimate, Model, Series
from quantail.estimates.answering import fit_and_answer
from quantail.estimates.questions import Question
from quantail.series import Losses
from quantail.series.checks import data_caveats

LIKELY_TYPOS = ("reversing_spike", "sudden_jump")


def checked_estimate(
    model: Model, losses: Losses, question: Question, unchecked: Series | None
) -> Estimate:
    """A stored series was checked for likely errors when it was stored."""
    result = fit_and_answer(model, losses, question)[1]
    typos = [c for c in data_caveats(unchecked) if c.code in LIKELY_TYPOS] if unchecked else []
    return result.model_copy(update={"warnings": (*typos, *result.warnings)})
