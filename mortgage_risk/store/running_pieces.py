"""Runs the pieces that the lake has no whole result for, and reuses the others."""

import logging
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass

from mortgage_risk import progress
from mortgage_risk.errors import InputError, MortgageRiskError, past_errors
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.parts import Part
from mortgage_risk.store.pieces import TABLE_CHECKS, Piece, PieceResult, run_piece

log = logging.getLogger(__name__)

_PROGRESS_SECONDS = 5


@dataclass(frozen=True)
class AssetResult:
    """The results of all of an asset's pieces, whether new or reused."""

    parts: list[Part]  # in the order of the pieces
    findings: dict[str, list[str]]
    pieces: int
    reused: int
    seconds: float


def start_pieces(
    name: str, pieces: Mapping[str, Piece], lake: Lake, executor: Executor
) -> dict[str, Future[PieceResult]]:
    """Submit the new pieces, for `run_pieces` to await later."""
    with _death_reported(name):
        return {
            receipt: executor.submit(run_piece, piece, lake, name, receipt)
            for receipt, piece in pieces.items()
            if lake.recall(name, receipt) is None
        }


def run_pieces(
    name: str,
    pieces: Mapping[str, Piece],
    lake: Lake,
    executor: Executor,
    started: Mapping[str, Future[PieceResult]] = {},
) -> AssetResult:
    """Return the results of the named asset's pieces, which are given by fingerprint.

    Any that were `started` are only awaited, so its `seconds` may be fewer than they took.
    """
    started_at = logged_at = time.monotonic()
    reused: dict[str, PieceResult] = {}
    futures: dict[str, Future[PieceResult]] = {}
    shown: set[str] = set()

    def done() -> int:
        # A copy, since the bar asks from another thread.
        return len(reused) + sum(map(_has_succeeded, list(futures.values())))

    def log_progress(piece: Piece) -> None:
        nonlocal logged_at
        if time.monotonic() - logged_at >= _PROGRESS_SECONDS:
            logged_at = time.monotonic()
            progress.log.info(f"{name}: {done()} of {len(pieces)} done, now at {piece.name}")
            warn_of_faults()

    def warn_of_faults() -> None:
        """The other pieces can take hours, in which the user could mend a file."""
        errors = [one.exception() for one in futures.values() if one.done() and not one.cancelled()]
        for fault in sorted({str(one) for one in errors if isinstance(one, InputError)} - shown):
            shown.add(fault)
            log.warning(f"{fault}\nThe run will fail, after it has looked for other faults.")

    def awaited(receipt: str) -> Iterator[tuple[str, PieceResult]]:
        while not wait([futures[receipt]], timeout=1).done:
            log_progress(pieces[receipt])
        yield receipt, futures[receipt].result()
        log_progress(pieces[receipt])

    progress.count(len(pieces), done)
    with _death_reported(name):
        for receipt, piece in pieces.items():
            if receipt in started:
                futures[receipt] = started[receipt]
            elif (parts := lake.recall(name, receipt)) is not None:
                reused[receipt] = PieceResult(parts)
            else:
                log_progress(piece)
                futures[receipt] = executor.submit(run_piece, piece, lake, name, receipt)
        # In order, so that the same faults are reported whichever worker meets one first.
        new = dict(past_errors(awaited, futures))

    outcomes = [new.get(receipt) or reused[receipt] for receipt in pieces]
    return AssetResult(
        parts=[part for outcome in outcomes for part in outcome.parts],
        findings={
            check: [text for outcome in outcomes for text in outcome.findings.get(check, [])]
            for check in TABLE_CHECKS
        },
        pieces=len(pieces),
        reused=len(reused),
        seconds=time.monotonic() - started_at,
    )


@contextmanager
def _death_reported(name: str) -> Iterator[None]:
    try:
        yield
    except BrokenExecutor:
        raise MortgageRiskError(
            f"A worker died during {name}, perhaps for lack of memory. Finished work is kept. "
            "Run again, with workers = 1 under [run] in settings.toml if it repeats."
        ) from None


def _has_succeeded(future: Future[PieceResult]) -> bool:
    return future.done() and not future.cancelled() and future.exception() is None
