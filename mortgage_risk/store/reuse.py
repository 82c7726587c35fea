"""Runs the pieces that the lake has no whole result for, and reuses the others."""

import time
from collections.abc import Callable, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from dataclasses import dataclass

from mortgage_risk import progress
from mortgage_risk.errors import MortgageRiskError
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.parts import Part
from mortgage_risk.store.pieces import TABLE_CHECKS, Outcome, Piece, run_piece

_PROGRESS_SECONDS = 5


@dataclass(frozen=True)
class Computed:
    parts: list[Part]  # in the order of the pieces
    findings: dict[str, list[str]]
    pieces: int
    reused: int
    seconds: float  # from the start of the first new piece to the end of the last


class Work:
    """The pieces of one run. They are given by fingerprint, with the name of their asset."""

    def __init__(self, lake: Lake, executor: Executor) -> None:
        self._lake, self._executor = lake, executor
        self._started: dict[str, dict[str, Future[Outcome]]] = {}
        self._reused: dict[tuple[str, str], Outcome] = {}

    def has_started(self, name: str) -> bool:
        return name in self._started

    def start(self, name: str, pieces: Mapping[str, Piece]) -> None:
        """Queue those that are new, and not yet queued."""
        futures = self._started.setdefault(name, {})
        report = _progress_lines(name, futures, len(pieces))
        for receipt, piece in pieces.items():
            if receipt in futures or (name, receipt) in self._reused:
                continue
            if (parts := self._lake.recall(name, receipt)) is not None:
                self._reused[name, receipt] = Outcome(parts)
            else:
                report(piece)
                futures[receipt] = self._executor.submit(
                    run_piece, piece, self._lake, name, receipt
                )

    def finish(self, name: str, pieces: Mapping[str, Piece]) -> Computed:
        progress.count(len(pieces), lambda: sum(self._is_made(name, one) for one in pieces))
        try:
            self.start(name, pieces)
            new = self._wait(name, pieces)
        except BrokenExecutor:
            raise MortgageRiskError(
                f"A worker died during {name} or a later asset, perhaps for lack of memory. "
                "Finished work is kept. Run again, with workers = 1 under [run] in settings.toml "
                "if it repeats."
            ) from None
        outcomes = [new.get(receipt) or self._reused[name, receipt] for receipt in pieces]
        times = [moment for outcome in new.values() for moment in outcome.times]
        return Computed(
            parts=[part for outcome in outcomes for part in outcome.parts],
            findings={
                check: [text for outcome in outcomes for text in outcome.findings.get(check, [])]
                for check in TABLE_CHECKS
            },
            pieces=len(pieces),
            reused=len(pieces) - len(new),
            seconds=max(times, default=0) - min(times, default=0),
        )

    def _is_made(self, name: str, receipt: str) -> bool:
        if future := self._started.get(name, {}).get(receipt):
            return future.done() and not future.cancelled() and future.exception() is None
        return (name, receipt) in self._reused

    def _wait(self, name: str, pieces: Mapping[str, Piece]) -> dict[str, Outcome]:
        """In order, so that the same fault is reported whichever worker meets it first."""
        futures = self._started[name]
        report, outcomes = _progress_lines(name, futures, len(futures)), {}
        for receipt, piece in pieces.items():
            if receipt in futures:
                report(piece)
                while not wait([futures[receipt]], timeout=1).done:
                    report(piece)
                outcomes[receipt] = futures[receipt].result()
        return outcomes


def _progress_lines(
    name: str, futures: Mapping[str, Future[Outcome]], count: int
) -> Callable[[Piece], None]:
    reported_at = time.monotonic()

    def report(piece: Piece) -> None:
        nonlocal reported_at
        if time.monotonic() - reported_at >= _PROGRESS_SECONDS:
            reported_at = time.monotonic()
            done = sum(future.done() for future in futures.values())
            progress.log.info(f"{name}: {done} of {count} done, now at {piece.name}")

    return report
