import pytest

from qncheck.claims import find_claims
from qncheck.engine import judge_control


@pytest.mark.parametrize("claim", [c for c in find_claims() if c.control], ids=lambda c: c.id)
def test_the_check_fails_under_its_control(claim):
    outcome = judge_control(claim)
    assert outcome.caught, outcome
