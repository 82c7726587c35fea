"""Follows a page from top to bottom in the current folder, and checks each example's answer."""

from pathlib import Path

import duckdb
import polars as pl
from docs.pages import blocks_in
from made_up import write

from docs import printed_files, shell
from mortgage_risk.config.data_folder import DataFolder


def follow(text, page):
    names = {}
    for block in blocks_in(text):
        try:
            _take(block, names)
        except Exception as error:
            error.add_note(f"In the {block.language} block at {page}:{block.line}")
            raise


def _take(block, names):
    match block.language:
        case "sh":
            shell.run_block(block.text)
        case "sql":
            _query(block.text)
        case "python":
            if not block.source_file:  # test_adding_a_measure.py runs those
                _execute(block.text, names)
        case "toml":
            printed_files.check_toml(block.text)
            if name := printed_files.name_of(block.text):
                write(Path(name), block.text)
        case "csv":
            printed_files.check_csv(block.text, Path.home())
        case "yaml":
            printed_files.check_launchpad(block.text, Path.home())
        case "ini":
            printed_files.check_service(block.text)
        case other:
            assert other == "text", "mark it `text` if it is only output, or else `sh` or the like"


def _query(sql):
    """On the file that the page has built, or else on the demo's."""
    built, demo = DataFolder.at().database, DataFolder.at("data/demo").database
    with duckdb.connect(built if built.exists() else demo, read_only=True) as connection:
        for statement in connection.extract_statements(sql):
            rows = connection.execute(statement).fetchall()
            wanted = [
                n for n, (name, *_) in enumerate(connection.description) if name != "withheld"
            ]
            if "FROM revisions" in statement.query:  # empty until a second publication
                assert rows == []
            else:
                is_answered = any(all(row[n] is not None for n in wanted) for row in rows)
                assert is_answered, f"No answer: no row has every figure, as in {rows[:3]}"


def _execute(source, names):
    printed = []
    names["print"] = lambda *values, **options: printed.extend(values)
    exec(source, names)
    assert printed, "No answer: it prints nothing"
    for frame in (value for value in printed if isinstance(value, pl.DataFrame)):
        given = frame.filter(pl.col("withheld").is_null()) if "withheld" in frame else frame
        assert given.height, f"No answer: {frame}"
