"""The values that the settings of evidence may take."""

import pytest
from pydantic import ValidationError

from mortgage_risk.evidence.settings import EvidenceSettings


def test_a_scenarios_largest_error_may_be_any_positive_number():
    assert EvidenceSettings(max_scenario_error=0.01).max_scenario_error == 0.01
    with pytest.raises(ValidationError, match="max_scenario_error"):
        EvidenceSettings(max_scenario_error=0)
