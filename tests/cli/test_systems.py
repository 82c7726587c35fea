import os
import platform
import re
import tomllib
from importlib.metadata import metadata
from pathlib import Path
from unittest.mock import Mock

import pytest
from click.testing import CliRunner
from made_up import CASES
from packaging.specifiers import SpecifierSet

from mortgage_risk.cli import main
from mortgage_risk.cli.systems import OVERRIDE, spare_address_space

ROOT = Path(__file__).parents[2]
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


def make_accepts(monkeypatch, minor=11, system="Linux", machine="x86_64"):
    """Whether the Makefile's checks before it installs let this Python through."""
    checks = re.findall(r"@\$\(PYTHON\) -c '(.*)'", (ROOT / "Makefile").read_text())
    refusals = []
    with monkeypatch.context() as patch:
        patch.setattr("platform.system", lambda: system)
        patch.setattr("platform.machine", lambda: machine)
        patch.setattr("sys.exit", refusals.append)
        patch.setattr("sys.version_info", (3, minor, 2))
        exec("\n".join(checks), {})
    return not any(refusals)


@pytest.mark.parametrize("minor", range(10, 17))
def test_make_and_pip_accept_the_pythons_that_dagster_does(monkeypatch, minor):
    ours = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["requires-python"]
    version = f"3.{minor}.2"
    is_usable = minor >= 11 and version in SpecifierSet(metadata("dagster")["Requires-Python"])
    assert make_accepts(monkeypatch, minor) == (version in SpecifierSet(ours)) == is_usable


def test_make_stops_on_an_intel_mac(monkeypatch):
    assert not make_accepts(monkeypatch, system="Darwin")
    assert make_accepts(monkeypatch, system="Darwin", machine="arm64")


def test_an_untried_minor_release_of_dagster_is_not_installed():
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    bounds = [found[1] for one in needed if (found := re.fullmatch(r"dagster[-a-z]*(.*)", one))]
    pinned = re.search(r"^dagster==(\d+)\.(\d+)", (ROOT / "constraints.txt").read_text(), re.M)
    major, minor = map(int, pinned.groups())
    releases = [f"{major}.{minor}.99", f"{major}.{minor + 1}.0"]
    assert {tuple(SpecifierSet(one).filter(releases)) for one in bounds} == {(releases[0],)}


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it sets glibc's allocator")
@pytest.mark.parametrize(("limit", "setting"), [(4 << 30, "retain:false"), (-1, None)])
def test_address_space_is_spared_only_under_a_limit(monkeypatch, limit, setting):
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr("resource.getrlimit", lambda _: (limit, limit))
    monkeypatch.setattr("ctypes.CDLL", Mock())
    spare_address_space()
    assert os.environ.get("_RJEM_MALLOC_CONF") == setting
