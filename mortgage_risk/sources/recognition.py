"""Offers each table in a file to the readers, until one recognizes it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from mortgage_risk.files.archives import Member, members
from mortgage_risk.files.formats import grids
from mortgage_risk.files.map_names import MapIndex, is_map, stem
from mortgage_risk.layouts import Layout
from mortgage_risk.sources.bad_rows import Reader, read_around_damage, read_strictly
from mortgage_risk.sources.map_file import MapFile, parse_map
from mortgage_risk.sources.publishers import (
    bls,
    cpi,
    fannie_mae,
    federal_reserve,
    fhfa,
    fhfa_quarterly,
    fred,
    freddie_mac,
    ginnie_mae,
    hmda,
    hud,
    loan_limits,
    nmdb,
    nsmo,
    omb,
    scf,
    urban,
)
from mortgage_risk.sources.reading import InputFile, Reading
from mortgage_risk.sources.settings import ReadingSettings
from mortgage_risk.sources.standing import with_standing
from mortgage_risk.sources.tables import FILE_APPLICATIONS, FILE_HISTORIES, FILE_LOANS
from mortgage_risk.sources.tapes import benchmarks, control_totals, history_tape, tape, tape_mapping
from mortgage_risk.sources.unrecognized import explain
from mortgage_risk.vocabulary import SIMULATED_MARK

UNRECOGNIZED = Layout.UNRECOGNIZED

_DEFAULTS = ReadingSettings()
_LOAN_PUBLISHERS: tuple[Reader, ...] = (
    fannie_mae.read_single_file,
    fannie_mae.read_acquisition,
    fannie_mae.read_performance,
    freddie_mac.read_origination,
    freddie_mac.read_performance,
    ginnie_mae.read,
)
_REFERENCES: tuple[Reader, ...] = (
    nsmo.read,
    nmdb.read,
    urban.read,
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
# A user cannot mend these files, and a few of their rows change no figure.
_OF_MILLIONS = (*_LOAN_PUBLISHERS, hmda.read)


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


def map_beside(file: Path) -> tuple[str, bytes] | None:
    """The name and content of a file's own map, or else of its folder's, if there is one."""
    folder = file.absolute().parent
    name = MapIndex(sorted(other.name for other in folder.iterdir())).map_of(file.name)
    return (name, (folder / name).read_bytes()) if name else None


def read_file(
    file: Path,
    path: str,
    map_file: tuple[str, bytes] | None = None,
    settings: ReadingSettings = _DEFAULTS,
) -> Iterator[Finding]:
    """Read a file, shown as `path`. `map_file` is the path and content of the map beside it."""
    for finding in spool_file(file, path, map_file, settings):
        yield replace(finding, reading=finding.reading.held_whole())


def spool_file(
    file: Path, path: str, map_file: tuple[str, bytes] | None, settings: ReadingSettings
) -> Iterator[Finding]:
    """As `read_file`, but a tape's tables stay `spooled`, so that its length takes no memory."""
    has_members = False
    for member in members(file, path):
        has_members = True
        if is_map(member.path):
            parse_map(member.read(), member.path)
            yield Finding(member.path, Reading(Layout.MAP_FILE, 0))
        else:
            yield from _read_member(member, map_file, settings)
    if not has_members:
        yield Finding(path, Reading(UNRECOGNIZED, 0), ("The archive is empty.",))


def _read_member(
    member: Member, map_file: tuple[str, bytes] | None, settings: ReadingSettings
) -> Iterator[Finding]:
    name = stem(member.path)
    if member.map:
        map_file = (member.map.path, member.map.read())
    map_path, mapping = "", MapFile()
    if map_file:
        map_path, content = map_file
        mapping = parse_map(content, map_path)
    files = [InputFile(grid, name, mapping, map_path) for grid in grids(member)]
    if files and files[0].has_folder_map:  # each reader sees only its part, so none finds a typo
        tape_mapping.check_map(files[0], {*tape.FIELDS, *history_tape.FIELDS}, tape.NUMERIC)
    if files and not files[0].has_folder_map:
        tape_mapping.check_sheets(files)
    findings = [_recognize(file, settings) for file in files]
    is_own_map = stem(map_path).lower() == name.lower()
    if is_own_map and files and all(f.reading.layout == UNRECOGNIZED for f in findings):
        tape.refuse_unmatched_map(files[0])
    yield from findings or [Finding(member.path, Reading(UNRECOGNIZED, 0))]


def _recognize(file: InputFile, settings: ReadingSettings) -> Finding:
    recognized = _first_reading(file, settings)
    if not recognized:
        explain(file)
        return Finding(file.grid.path, Reading(UNRECOGNIZED, 0), tuple(file.notes))
    is_tape = recognized.layout in (Layout.LOAN_TAPE, Layout.HISTORY_TAPE)
    has_loans = recognized.has(FILE_LOANS) or recognized.has(FILE_HISTORIES)
    if file.has_folder_map_of_tapes and not is_tape:
        if has_loans:
            file.note(
                f"The folder's {file.map_name} is NOT used: it describes tapes, and this file is "
                "in a publisher's layout."
            )
        file = _without_map(file)
    reading = with_standing(file, recognized)
    # A folder's source is that of its loans, or of its HMDA files, and not of a price index.
    takes_source = has_loans or FILE_APPLICATIONS in reading.tables or not file.has_folder_map
    named_source = (file.map.source if takes_source else None) or reading.source
    return Finding(
        file.grid.path,
        reading,
        tuple(file.notes),
        source=(named_source or file.stem) if is_tape else named_source,
        named=named_source is not None,
        servicer=file.map.servicer,
        simulated=any(SIMULATED_MARK in c.lower() for row in file.grid.head for c in row.cells),
    )


def needs_map(file: InputFile) -> bool:
    """Whether no reader takes a table, and none knows what it is."""
    return not _first_reading(file) and not file.notes


def _first_reading(file: InputFile, settings: ReadingSettings = _DEFAULTS) -> Reading | None:
    # A map that describes a tape says that the file is one, whatever else it resembles.
    if file.map.columns and (reading := read_strictly(history_tape.read, file)):
        return reading
    if tape.is_described(file):
        return read_strictly(tape.read, file)
    # A folder's map is about its loans. Its date formats must not reach a price index.
    as_reference = replace(file.with_map_for(()), map_path="") if file.has_folder_map else file
    as_publishers = _without_map(file) if file.has_folder_map_of_tapes else file
    attempts = (
        *((read, as_publishers) for read in _LOAN_PUBLISHERS),
        *((read, as_reference) for read in _REFERENCES),
        (history_tape.read, file),
        (tape.read, file),
        (cpi.read, as_reference),
    )
    for read, offered in attempts:
        if read in _OF_MILLIONS:
            reading = read_around_damage(read, offered, settings)
        else:
            reading = read_strictly(read, offered)
        if reading:
            return reading
    return None


def _without_map(file: InputFile) -> InputFile:
    return replace(file, map=MapFile(), map_path="")
