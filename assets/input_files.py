"""What each file under raw/ holds. Its code version covers the readers, but not the proposer."""

from collections.abc import Iterator

from mortgage_risk.files.map_names import MapIndex, is_map
from mortgage_risk.sources.raw_to_lake import read_raw_file
from mortgage_risk.sources.settings import ReadingSettings
from mortgage_risk.sources.tables import FILE_CONTENTS, FILE_TABLES, READING_NOTICES
from mortgage_risk.store.pieces import Piece

from .support.asset_declaration import RawFiles
from .support.table_assets import table_assets


@table_assets(FILE_CONTENTS, READING_NOTICES, *FILE_TABLES, group="raw")
def input_files(files: RawFiles, reading: ReadingSettings) -> Iterator[Piece]:
    """Recognizes and reads each file under raw/. Monthly history is reduced as it streams by."""
    by_path = {file.path: file for file in files}
    index = MapIndex(by_path)
    map_of = {path: index.map_of(path) for path in by_path if not is_map(path)}
    used_maps = set(map_of.values())
    for path, file in by_path.items():
        yield Piece(
            path,
            read_raw_file,
            file=file,
            map_file=by_path.get(map_of.get(path) or ""),
            is_unused_map=is_map(path) and path not in used_maps,
            settings=reading,
        )
