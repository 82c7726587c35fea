import pytest
from click.testing import CliRunner
from made_up import CASES

from mortgage_risk.cli import main
from mortgage_risk.cli.systems import OVERRIDE

INSPECT = ["inspect", str(CASES / "tape_div0.csv")]


@pytest.mark.parametrize(
    ("system", "largest", "words"),
    [("Windows", 2**63 - 1, "64-bit Windows"), ("Linux", 2**31 - 1, "32-bit Linux")],
)
def test_another_system_is_refused_until_the_user_insists(monkeypatch, system, largest, words):
    monkeypatch.setattr("platform.system", lambda: system)
    with monkeypatch.context() as patch:
        patch.setattr("sys.maxsize", largest)
        refused = CliRunner().invoke(main, INSPECT)
    assert (refused.exit_code, words in refused.output, "WSL 2" in refused.output) == (
        1,
        True,
        True,
    )
    assert CliRunner().invoke(main, INSPECT, env={OVERRIDE: "1"}).exit_code == 0
