"""Runs a page's shell commands one after another, as a reader would type them.

Bash expands each line and runs its file commands. Ours run in this process, to save their start.
"""

import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

from click.testing import CliRunner
from docs.not_run import check_command, is_not_run, without_folder
from made_up import Published

from mortgage_risk.cli import main
from mortgage_risk.config.data_folder import DataFolder

# These stay on this machine. A program that is not known fails the test, and is never started.
BY_BASH = {"mkdir", "mv", "cp", "ls", "cat", "cd", "export", "source", "."}

_PUBLISHED_FIGURES = """
    SELECT (SELECT count(total_risk) FROM hcai_by_year) + (SELECT count(rate) FROM stressed_default)
"""


def run_block(text):
    for line in text.replace("\\\n", " ").splitlines():
        for command in re.sub(r"(^|\s)#.*", "", line).split("&&"):
            if command.strip():
                _run(command.strip())


def _run(command):
    assert not re.search(r"[|;<>`&]|\$\(", command), f"`{command}` is more than one plain command"
    words = shlex.split(command)
    program, *arguments = without_folder(words)
    assert "/" not in words[0] or Path(words[0]).exists(), f"there is no {words[0]}"
    if is_not_run(words):
        check_command(words)
    elif program == "mortgage-risk":
        _run_ours(_bash(f"printf '%s\\0' {command}")[1:])
    elif program == "python" and arguments[0] == "-m" and arguments[1].startswith("mortgage_risk."):
        _run_module(*_bash(f"printf '%s\\0' {command}")[2:])
    else:
        assert program in BY_BASH, f"add `{program}` to BY_BASH, or to NOT_RUN with the reason"
        variables = dict(pair.split("=", 1) for pair in _bash(f"{command} >&2 && env -0"))
        os.environ.update(variables)
        os.chdir(variables["PWD"])


def _bash(script):
    done = subprocess.run(["bash", "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, f"`{script}` failed: {done.stderr}"
    return done.stdout.split("\0")[:-1]


def _run_module(name, *arguments):
    with patch.object(sys, "argv", [name, *arguments]), patch.dict(sys.modules):
        sys.modules.pop(name, None)
        try:
            runpy.run_module(name, run_name="__main__")
        except SystemExit as end:
            if end.code:
                raise AssertionError(f"{name} exited with {end.code}") from None


def _run_ours(arguments):
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    shown = f"`mortgage-risk {shlex.join(arguments)}` printed:\n{result.output}"
    assert result.exit_code == 0, shown
    if "--help" not in arguments and arguments[0] in main.commands:
        assert _has_answered(*arguments, output=result.output), f"No answer. {shown}"


def _has_answered(name, *arguments, output):
    given = main.commands[name].make_context(name, list(arguments)).params
    if not all(path.exists() for path in given.values() if isinstance(path, Path)):
        return False  # it has not written a file that it was asked for
    if name in ("run", "demo"):
        return Published(DataFolder.at(given["data"]).root).one(_PUBLISHED_FIGURES) > 0
    if name == "inspect":
        return "unrecognized" not in output or ("[columns]" in output and "UNSURE" not in output)
    if name == "fetch":
        return any((DataFolder.at(given["data"]).raw / "downloads").iterdir())
    figures = re.sub(r"(withheld|Scope).*|.* would be .* instead of .*", "", output)
    return re.search(r"\d\.\d+%|\d\.\d+ \(\d", figures) is not None
