"""Models stored by a release open in every later one. Add files; never regenerate one."""

import json
from pathlib import Path

import pytest

from quantail import FittedModel, estimate
from tests.released.record import estimates_of
from tests.released.test_databases import as_stored, differences

FILES = sorted(Path(__file__).parent.glob("format_*/models.jsonl"))
STORED = [json.loads(line) for file in FILES for line in file.read_text().splitlines()]


@pytest.mark.parametrize("stored", STORED)
def test_a_stored_model_gives_the_figures_that_it_gave(stored):
    fitted = FittedModel.model_validate_json(json.dumps(stored["fitted"]))
    assert estimate(fitted).risk[0].value_at_risk == pytest.approx(
        stored["value_at_risk"], rel=1e-9
    )
    if "risk" in stored:  # from format 2 on: over a horizon too, and when rolled forward
        assert list(differences(stored["risk"], estimates_of(fitted), as_stored)) == []
