"""Runs the pieces that the lake has no whole result for, and reuses the others."""

import logging
import time
from collections.abc import Mapping
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from dataclasses import dataclass

from mortgage_risk.errors import MortgageRiskError
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.parts import Part
from mortgage_risk.store.pieces import TABLE_CHECKS, Outcome, Piece, run_piece

log = logging.getLogger(__name__)

_PROGRESS_SECONDS = 5


@dataclass(frozen=True)
class Computed:
    parts: list[Part]  # in the order of the pieces
    findings: dict[str, list[str]]
    pieces: int
    reused: int


def compute(name: str, pieces: Mapping[str, Piece], lake: Lake, executor: Executor) -> Computed:
    """`pieces` are by fingerprint, and their receipts are kept under `name`."""
    recalled = {
        receipt: Outcome(parts)
        for receipt in pieces
        if (parts := lake.recall(name, receipt)) is not None
    }
    new = {receipt: piece for receipt, piece in pieces.items() if receipt not in recalled}
    by_receipt = recalled | _run(name, new, lake, executor)
    outcomes = [by_receipt[receipt] for receipt in pieces]
    return Computed(
        parts=[part for outcome in outcomes for part in outcome.parts],
        findings={
            check: [text for outcome in outcomes for text in outcome.findings.get(check, [])]
            for check in TABLE_CHECKS
        },
        pieces=len(pieces),
        reused=len(recalled),
    )


def _run(
    name: str, pieces: Mapping[str, Piece], lake: Lake, executor: Executor
) -> dict[str, Outcome]:
    futures: dict[str, Future[Outcome]] = {}
    reported_at = time.monotonic()

    def report_progress(piece: Piece) -> None:
        nonlocal reported_at
        if time.monotonic() - reported_at >= _PROGRESS_SECONDS:
            reported_at = time.monotonic()
            done = sum(future.done() for future in futures.values())
            log.info(f"{name}: {done} of {len(pieces)} done, now at {piece.name}")

    try:
        for receipt, piece in pieces.items():
            report_progress(piece)
            futures[receipt] = executor.submit(run_piece, piece, lake, name, receipt)
        for receipt, piece in pieces.items():  # in order, so that the same fault is reported
            report_progress(piece)
            while not wait([futures[receipt]], timeout=1).done:
                report_progress(piece)
            futures[receipt].result()
    except BrokenExecutor:
        raise MortgageRiskError(
            f"A worker died during {name}, perhaps for lack of memory. Finished work is kept. "
            "Run again, with workers = 1 under [run] in settings.toml if it repeats."
        ) from None
    return {receipt: future.result() for receipt, future in futures.items()}
