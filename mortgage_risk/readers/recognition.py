"""Offers each table in a file to the readers, until one recognizes it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from mortgage_risk.readers import (
    benchmarks,
    bls,
    control_totals,
    cpi,
    fannie_mae,
    federal_reserve,
    fhfa,
    fhfa_quarterly,
    fred,
    freddie_mac,
    ginnie_mae,
    history_tape,
    hmda,
    hud,
    loan_limits,
    omb,
    scf,
    tape,
)
from mortgage_risk.readers.archives import Member, is_map, members, stem
from mortgage_risk.readers.formats import grids
from mortgage_risk.readers.map_file import MapFile, parse_map
from mortgage_risk.readers.map_proposal import propose_map
from mortgage_risk.readers.reading import InputFile, Reading
from mortgage_risk.vocabulary import SIMULATED_MARK

UNRECOGNIZED = "unrecognized"
MAP_LAYOUT = "map_file"

_Reader = Callable[[InputFile], Reading | None]
_TAPES: tuple[_Reader, ...] = (history_tape.read, tape.read)
_PUBLISHERS: tuple[_Reader, ...] = (
    fannie_mae.read_single_file,
    fannie_mae.read_acquisition,
    fannie_mae.read_performance,
    freddie_mac.read_origination,
    freddie_mac.read_performance,
    ginnie_mae.read,
    hmda.read,
    fhfa.read,
    fhfa_quarterly.read,
    loan_limits.read,
    benchmarks.read,
    omb.read,
    hud.read,
    bls.read,
    fred.read,
    federal_reserve.read_scenario,
    federal_reserve.read_debt,
    scf.read,
    scf.read_replicates,
    control_totals.read,
)


@dataclass(frozen=True)
class Finding:
    """What one table of a file was taken for. `source` is set where it has loans or histories."""

    path: str
    reading: Reading
    notes: tuple[str, ...] = ()
    source: str | None = None
    named: bool = False
    servicer: bool = False
    simulated: bool = False
    proposed_map: str | None = None


def map_beside(file: Path) -> tuple[str, bytes] | None:
    """The name and content of a file's map, if it has one."""
    for other in sorted(file.absolute().parent.iterdir()):
        if is_map(other.name) and stem(other.name).lower() == stem(file.name).lower():
            return other.name, other.read_bytes()
    return None


def read_file(
    file: Path, path: str, map_file: tuple[str, bytes] | None = None
) -> Iterator[Finding]:
    """Read a file, shown as `path`. `map_file` is the path and content of the map beside it."""
    found = False
    for member in members(file, path):
        found = True
        if is_map(member.path):
            parse_map(member.read(), member.path)
            yield Finding(member.path, Reading(MAP_LAYOUT, 0))
        else:
            yield from _read_member(member, map_file)
    if not found:
        yield Finding(path, Reading(UNRECOGNIZED, 0), ("The archive is empty.",))


def _read_member(member: Member, map_file: tuple[str, bytes] | None) -> Iterator[Finding]:
    name = stem(member.path)
    if beside := member.maps.get(name.lower()):
        map_file = (beside.path, beside.read())
    map_path, mapping = (map_file[0], parse_map(*map_file[::-1])) if map_file else ("", MapFile())
    files = [InputFile(grid, name, mapping, map_path) for grid in grids(member)]
    findings = [_recognize(file) for file in files]
    is_own_map = stem(map_path).lower() == name.lower()
    if is_own_map and files and all(f.reading.layout == UNRECOGNIZED for f in findings):
        tape.refuse_unmatched_map(files[0])
    yield from findings or [Finding(member.path, Reading(UNRECOGNIZED, 0))]


def _recognize(file: InputFile) -> Finding:
    # A map that names columns says that the file is a tape, whatever else it resembles.
    readers = (*_TAPES, *_PUBLISHERS) if file.map.columns else (*_PUBLISHERS, *_TAPES)
    reading = next(filter(None, (read(file) for read in (*readers, cpi.read))), None)
    if not reading:
        _explain_unrecognized(file)
        proposal = propose_map(file.grid)
        if proposal and not file.notes:
            file.note("If it is a loan tape, `mortgage-risk inspect` proposes a map file for it.")
        unknown = Reading(UNRECOGNIZED, 0)
        return Finding(file.grid.path, unknown, tuple(file.notes), proposed_map=proposal)
    given = file.map.source or reading.source
    is_tape = reading.layout in ("loan_tape", history_tape.LAYOUT)
    return Finding(
        file.grid.path,
        reading,
        tuple(file.notes),
        source=(given or file.stem) if is_tape else given,
        named=given is not None,
        servicer=file.map.servicer,
        simulated=any(SIMULATED_MARK in c.lower() for row in file.grid.head for c in row.cells),
    )


def _explain_unrecognized(file: InputFile) -> None:
    if not file.grid.head:
        file.note("It is empty, or is not text.")
    elif file.grid.head[0][0].lower().startswith(("<!doctype html", "<html")):
        file.note("It is a web page, perhaps saved by a download that failed.")
