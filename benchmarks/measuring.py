"""Times a command in a process of its own, and prints tables as docs/performance.md has them."""

import contextlib
import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import psutil

T = TypeVar("T")

HERE = Path(__file__).parent


@dataclass(frozen=True)
class Measured:
    seconds: float
    cpu_seconds: float  # of the process and its children
    peak_bytes: int  # the most that they held at once
    output: str


def measure(*command: object, folder: Path | None = None) -> Measured:
    with tempfile.TemporaryFile("w+") as output, ThreadPoolExecutor(1) as watcher:
        started, cpu_started = time.perf_counter(), _cpu_of_children()
        arguments = list(map(str, command))
        process = subprocess.Popen(arguments, stdout=output, stderr=subprocess.STDOUT, cwd=folder)
        peak = watcher.submit(_peak_bytes, process)
        try:
            process.wait()
        finally:  # after Ctrl-C too, or the watcher would never end
            process.kill()
            process.wait()
        seconds = time.perf_counter() - started
        output.seek(0)
        text = output.read()
    if process.returncode:
        sys.exit(f"{' '.join(arguments)} failed:\n{text}")
    return Measured(seconds, _cpu_of_children() - cpu_started, peak.result(), text)


def quickest(repeats: int, *command: object) -> Measured:
    return min((measure(*command) for _ in range(repeats)), key=lambda run: run.seconds)


def self_timed(*command: object) -> Measured:
    """For a command that ends by printing its own seconds, by the clock and then of CPU."""
    run = measure(*command)
    seconds, cpu_seconds = map(float, run.output.split()[-2:])
    return replace(run, seconds=seconds, cpu_seconds=cpu_seconds)


def apart(function: Callable[..., T], *arguments: object) -> T:
    """Call it in a process that gives its memory back. A fork could deadlock in Polars."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def is_installed(command: Sequence[object], r_package: str) -> bool:
    """Whether a peer can be run. Only those in R can be absent."""
    if command[0] != "Rscript":
        return True
    probe = ["Rscript", "-e", f"library({r_package})"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(probe, capture_output=True).returncode
    )


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, a row at a time."""
    print(f"\n## {title}\n\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def in_seconds(seconds: float) -> str:
    return f"{seconds:,.{0 if seconds >= 100 else 1 if seconds >= 1 else 2}f} s"


def in_size(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.{int(size < 1e7)}f} MB"


def _peak_bytes(process: subprocess.Popen[bytes]) -> int:
    peak = 0
    while process.returncode is None:
        with contextlib.suppress(psutil.Error):
            parent = psutil.Process(process.pid)
            peak = max(peak, sum(map(_held, (parent, *parent.children(recursive=True)))))
        time.sleep(0.1)
    return peak


def _cpu_of_children() -> float:
    times = os.times()
    return times.children_user + times.children_system


def _held(process: psutil.Process) -> int:
    """Without the pages of mapped files and libraries, which the system can take back."""
    memory = process.memory_info()
    return memory.rss - getattr(memory, "shared", 0)
