"""Opens a file, and identifies each of its tables from its first rows and its map."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from mortgage_risk.files.archives import members
from mortgage_risk.files.formats import grids
from mortgage_risk.files.map_names import MapIndex, is_folder_map, is_map, stem
from mortgage_risk.sources import lender_names
from mortgage_risk.sources.map_file import MapFile, parse_map
from mortgage_risk.sources.publishers import (
    bls,
    cpi,
    fannie_mae,
    federal_reserve,
    fhfa_annual,
    fhfa_quarterly,
    fred,
    freddie_mac,
    ginnie_mae_delimited,
    ginnie_mae_fixed,
    hmda,
    hud,
    loan_limits,
    nmdb,
    nsmo,
    omb,
    scf,
    urban,
)
from mortgage_risk.sources.reader_types import InputTable, Plan
from mortgage_risk.sources.tapes import (
    benchmarks,
    control_totals,
    history_tape,
    loan_tape,
    tape_mapping,
)
from mortgage_risk.vocabulary.layouts import Layout

_LOAN_PUBLISHERS = (
    fannie_mae.identify,
    freddie_mac.identify,
    ginnie_mae_fixed.identify,
    ginnie_mae_delimited.identify,
)
_REFERENCES = (
    nsmo.identify,
    nmdb.identify,
    urban.identify,
    hmda.identify,
    fhfa_annual.identify,
    fhfa_quarterly.identify,
    loan_limits.identify,
    benchmarks.identify,
    lender_names.identify,
    omb.identify,
    hud.identify,
    bls.identify,
    fred.identify,
    federal_reserve.identify_scenario,
    federal_reserve.identify_debt,
    scf.identify,
    scf.identify_replicates,
    control_totals.identify,
)


@dataclass(frozen=True)
class OpenFile:
    """A file, or a member of an archive. A workbook has several `tables`, and a map has none."""

    path: str
    tables: Sequence[InputTable] = ()
    is_empty_archive: bool = False

    def with_proposed_map(self, mapping: MapFile, map_path: str) -> "OpenFile":
        """The same tables, to be identified and read by a map that is in no file."""
        tables = [
            InputTable(table.grid, table.stem, mapping, map_path, is_map_proposed=True)
            for table in self.tables
        ]
        return OpenFile(self.path, tables)

    @cached_property
    def plans(self) -> list[Plan | None]:
        """The plan of each table, or None for one that no reader knows."""
        if not self.tables:
            return []
        first = self.tables[0]
        if first.has_folder_map:  # each reader sees only its part, so none finds a typo
            tape_mapping.check_map(
                first, {*loan_tape.MAPPABLE, *history_tape.FIELDS}, loan_tape.SCALABLE
            )
        else:
            tape_mapping.check_sheets(self.tables)
        plans = list(map(identify, self.tables))
        has_own_map = stem(first.map_path).lower() == first.stem.lower()
        if has_own_map and all(not plan or plan.layout == Layout.UNRECOGNIZED for plan in plans):
            loan_tape.refuse_unmatched_map(first)
        return plans


def map_beside(file: Path) -> tuple[str, bytes] | None:
    """The name and content of a file's own map, or else of its folder's, if there is one."""
    folder = file.absolute().parent
    name = MapIndex(sorted(other.name for other in folder.iterdir())).map_of(file.name)
    return (name, (folder / name).read_bytes()) if name else None


def given_map(map_file: Path) -> tuple[str, bytes]:
    """The same for a map that the user named. It is the file's own, even if it is `map.toml`."""
    name = f"{map_file.name} (given)" if is_folder_map(map_file.name) else map_file.name
    return name, map_file.read_bytes()


def open_file(file: Path, path: str, map_file: tuple[str, bytes] | None) -> Iterator[OpenFile]:
    """The file, shown as `path`, or else each member of it. One can be read until the next comes.

    `map_file` is the path and content of the map beside it.
    """
    has_members = False
    for member in members(file, path):
        has_members = True
        if is_map(member.path):
            parse_map(member.read(), member.path)
            yield OpenFile(member.path)
            continue
        its_map = (member.map.path, member.map.read()) if member.map else map_file
        map_path, mapping = "", MapFile()
        if its_map:
            map_path, content = its_map
            mapping = parse_map(content, map_path)
        tables = [InputTable(grid, stem(member.path), mapping, map_path) for grid in grids(member)]
        yield OpenFile(member.path, tables)
    if not has_members:
        yield OpenFile(path, is_empty_archive=True)


def identify(file: InputTable) -> Plan | None:
    """The plan of the first reader that can use a table, or else of the first that knows it."""
    # A map that describes a tape says that the file is one, whatever else it resembles.
    if file.map.columns and (plan := history_tape.identify(file)):
        return plan
    if loan_tape.is_described(file):
        return loan_tape.identify(file)
    # A folder's map is about its loans. Its date formats must not reach a price index.
    as_reference = replace(file.with_map_for(()), map_path="") if file.has_folder_map else file
    as_publishers = file.without_map() if file.has_folder_map_of_tapes else file
    unusable = None
    for identifier, offered in (
        *((identifier, as_publishers) for identifier in _LOAN_PUBLISHERS),
        *((identifier, as_reference) for identifier in _REFERENCES),
        (history_tape.identify, file),
        (loan_tape.identify, file),
        (cpi.identify, as_reference),
    ):
        plan = identifier(offered)
        if plan and plan.layout != Layout.UNRECOGNIZED:
            return plan
        unusable = unusable or plan
    return unusable
