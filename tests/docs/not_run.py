"""What can be checked of a command without running it, and the few that the suite cannot run."""

import re
import shlex
import subprocess
import tomllib
from importlib import import_module

import click
from docs.pages import ROOT

from mortgage_risk.cli import main

# By their first words. Any other command in a block is run.
NOT_RUN = {
    "make install": "it needs the network, and has made the environment of these tests",
    "make demo": "it takes minutes; the `demo` fixture is the same market with fewer loans",
    "make test": "it is this suite",
    "make bench": "it takes ten minutes",
    "make ui": "it serves until it is stopped",
    "mortgage-risk ui": "it serves until it is stopped",
    "pip install": "it needs the network, and would change the environment of these tests",
    "ssh": "it needs another machine",
    "dask scheduler": "it serves a cluster until it is stopped",
    "dask worker": "it serves a cluster until it is stopped",
}


def without_folder(words):
    return [words[0].rpartition(".venv/bin/")[2], *words[1:]]


def is_not_run(words):
    words = without_folder(words)
    return words[0] in NOT_RUN or " ".join(words[:2]) in NOT_RUN


def check_command(words):
    program, *arguments = without_folder(words)
    _CHECKS[program](arguments)


def check_inline(span):
    """A span of code in the text may be a command, with [optional] parts and PLACEHOLDERS."""
    words = re.sub(r"(?<=\s)\[|(?<!dask)\](?=\s|$)", "", span).split()
    if words[0] in main.commands and any(word.startswith("-") for word in words):
        _check_ours(words)
    elif len(words) > 1 and without_folder(words)[0] in _CHECKS:
        check_command(shlex.split(" ".join(words)))


def _options(words):
    return {word.partition("=")[0] for word in words if re.match(r"--?[a-z]", word)}


def _check_ours(arguments):
    name, *rest = arguments
    command, given = (main, arguments) if name.startswith("-") else (main.commands.get(name), rest)
    assert command, f"mortgage-risk has no command {name}"
    known = {option for one in command.get_params(click.Context(command)) for option in one.opts}
    assert not _options(given) - known, f"{name} has no option {_options(given) - known}"


def _check_make(arguments):
    makefile = (ROOT / "Makefile").read_text("utf-8")
    for name, is_variable, _ in (word.partition("=") for word in arguments):
        declared = f"\n{name} ?=" if is_variable else f"\n{name}:"
        assert declared in makefile, f"the Makefile has no target or variable {name}"
    plan = subprocess.run(["make", "-n", *arguments], cwd=ROOT, capture_output=True, text=True)
    assert plan.returncode == 0, plan.stderr
    for line in re.findall(r"^\.venv/bin/(?:mortgage-risk|python benchmarks).*", plan.stdout, re.M):
        check_command(shlex.split(line))


def _check_python(arguments):
    script, *rest = arguments
    if script == "-m" and rest[0].startswith("benchmarks."):
        assert ROOT.joinpath(*rest[0].split("."), "__main__.py").exists()
    elif script == "-m":
        import_module(rest[0])
    elif script != "-c":
        source = (ROOT / script).read_text("utf-8")
        for option in _options(rest):
            assert f'"{option}"' in source, f"{script} has no option {option}"


def _check_pytest(arguments):
    for path in (word for word in arguments if word.startswith("tests")):
        assert (ROOT / path).exists(), f"there is no {path}"


def _check_pip(arguments):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    for word in arguments[1:]:
        path, _, extras = word.removesuffix("]").partition("[")
        assert word.startswith("-") or (ROOT / path).exists(), f"there is no {path}"
        for extra in filter(None, extras.split(",")):
            assert extra in project["optional-dependencies"], f"there is no extra {extra}"


def _check_ssh(arguments):
    (port,) = (one.default for one in main.commands["ui"].params if one.name == "port")
    assert any(word.endswith(f":127.0.0.1:{port}") for word in arguments), "not the UI's address"


def _check_dask(arguments):
    name, *rest = arguments
    command = import_module(f"distributed.cli.dask_{name}").main
    unknown = _options(rest) - {option for one in command.params for option in one.opts}
    assert not unknown, f"dask {name} has no option {unknown}"


_CHECKS = {
    "mortgage-risk": _check_ours,
    "make": _check_make,
    "python": _check_python,
    "pytest": _check_pytest,
    "pip": _check_pip,
    "ssh": _check_ssh,
    "dask": _check_dask,
}
