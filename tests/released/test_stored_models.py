"""Models stored by a release open in every later one. Add files; never regenerate one."""

import json
from pathlib import Path

import pytest

from quantail import FittedModel, estimate

FILES = sorted(Path(__file__).parent.glob("format_*/models.jsonl"))
STORED = [json.loads(line) for file in FILES for line in file.read_text().splitlines()]


@pytest.mark.parametrize("stored", STORED)
def test_a_stored_model_gives_the_figure_that_it_gave(stored):
    fitted = FittedModel.model_validate_json(json.dumps(stored["fitted"]))
    assert estimate(fitted).risk[0].value_at_risk == pytest.approx(
        stored["value_at_risk"], rel=1e-9
    )
