"""Feeds damaged files to the readers and the proposer. Each must give a result or an InputError.

    python benchmarks/fuzz_readers.py MINUTES [--seed 0] [--out FOLDER]

The inputs are the files of tests/cases, changed at random and saved in each format. Each is read
in a worker whose memory and time are capped, which needs Linux. The first input of each distinct
failure is saved, with its traceback.
"""

import argparse
import bz2
import gzip
import io
import lzma
import multiprocessing
import random
import re
import resource
import tarfile
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from contextlib import suppress
from pathlib import Path

import pandas as pd
import polars as pl
import xlsxwriter

from mortgage_risk.errors import InputError
from mortgage_risk.questions.book_reading import read_book
from mortgage_risk.sources.in_memory_reading import read_file

CASES = Path(__file__).parent.parent / "tests" / "cases"
MEMORY_BYTES, SECONDS = 3 << 30, 20
ODD_CELLS = (
    *("", " ", "0", "-1", "1e308", "1e-308", "nan", "inf", "9" * 30, "2147483648", "0.5", "1,000"),
    *("0000-00-00", "9999-12-31", "1900-01-01", "2007Q5", "13/13/2013", "Total", "Source: x"),
    *("#REF!", '"', '""', ",", "|", "\t", "\n", "\r", "\0", "\ufeff", "\u00b2", "\u0663", "\u0130"),
    *("x" * 200_000, "1" * 5000, "line", "loan_id", "year", "*", "^.*$", "%", "%Y%Y", "[", "{}"),
)
MAP_LINES = (
    *('[columns]\nloan_id = "{}"', '[columns]\nltv = "{}"', '[constants]\nsegment = "{}"'),
    *('[formats]\norigination_date = "{}"', '[values.state]\n"" = "{}"', "[scale]\nltv = {}"),
    *("year = {}", 'observed_through = "{}"', 'source = "{}"', "[survey]\nyear = {}"),
    *("[scale]\nterm_months = {}", '[constants]\nloan_amount = "{}"', "a = " + "[" * 2000),
)


def changed_bytes(content, draw):
    octets = bytearray(content)
    for _ in range(draw.choice([1, 1, 2, 8])):
        # Formats keep their structure at their ends.
        near_end = int(draw.expovariate(1 / 200)) % (len(octets) + 1)
        at = draw.choice([draw.randint(0, len(octets)), near_end, len(octets) - near_end])
        size = draw.choice([1, 1, 1, 4])
        octets[at : at + size] = draw.choice([draw.randbytes(size), b"\xff" * size, bytes(size)])
    return bytes(octets[: draw.randint(0, len(octets))] if draw.random() < 0.1 else octets)


def changed_rows(rows, draw):
    for _ in range(draw.choice([1, 1, 2, 5])):
        at = draw.choice([0, len(rows) - 1, draw.randrange(len(rows))])
        row, odd = rows[at], draw.choice(ODD_CELLS)
        place = draw.randrange(len(row))
        match draw.randrange(9):
            case 0 | 1:
                row[place] = odd
            case 2:
                for other in rows[draw.choice([1, 1, 30]) :]:
                    other[place : place + 1] = [odd]
            case 3:
                rows = [other[:place] + other[place + 1 :] or [""] for other in rows]
            case 4:
                rows = [other + other[place : place + 1] for other in rows]
            case 5:
                rows[at] = row[: place + 1]
            case 6:
                rows.insert(draw.randint(0, len(rows)), draw.choice([list(row), [odd]]))
            case 7:
                rows = rows[: draw.choice([1, 2, at + 1])]
            case 8:
                start = draw.randint(0, len(row[place]))
                row[place] = row[place][:start] + odd + row[place][start + len(odd) :]
    return rows


def as_table(rows, kind):
    buffer = io.BytesIO()
    if kind == "xlsx":
        with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        return buffer.getvalue()
    columns = {
        name or "unnamed": [row[place] if place < len(row) else "" for row in rows[1:]]
        for place, name in enumerate(rows[0])
    }
    if kind == "parquet":
        pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String)).write_parquet(buffer)
    else:
        with warnings.catch_warnings(action="ignore"), suppress(ValueError):
            pd.DataFrame(columns).to_stata(buffer, write_index=False, version=118)
    return buffer.getvalue()


def packed(name, content, draw):
    buffer = io.BytesIO()
    kind = draw.choice(["gz", "bz2", "xz", "tar", "zip", "zip"])
    if kind == "zip":
        with zipfile.ZipFile(buffer, "w", draw.choice([0, 8, 12, 14])) as archive:
            archive.writestr(name, content)
    elif kind == "tar":
        with tarfile.open(fileobj=buffer, mode="w") as archive:
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    else:
        buffer.write({"gz": gzip, "bz2": bz2, "xz": lzma}[kind].compress(content))
    return f"{name}.{kind}", buffer.getvalue()


def with_changed_part(workbook, draw):
    """Damage inside a workbook that its checksums do not show."""
    source, buffer = zipfile.ZipFile(io.BytesIO(workbook)), io.BytesIO()
    chosen = draw.choice([name for name in source.namelist() if name.startswith("xl/")])
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in source.namelist():
            xml = source.read(name)
            if name == chosen and (numbers := list(re.finditer(rb"\d+", xml))):
                start, end = draw.choice(numbers).span()
                xml = xml[:start] + draw.choice(ODD_CELLS).encode() + xml[end:]
            archive.writestr(name, xml)
    return buffer.getvalue()


def made_input(draw):
    """A file's name, its content and its map."""
    case = draw.choice(
        sorted(set(CASES.glob("*.*")) - {*CASES.glob("*.md"), *CASES.glob("*.toml")})
    )
    name, content, cells = case.name, case.read_bytes(), ODD_CELLS
    if case.suffix in (".csv", ".txt"):
        text = content.decode()
        delimiter = max(",|\t", key=text.count)
        rows = changed_rows([line.split(delimiter) for line in text.splitlines()], draw)
        content, cells = "\n".join(map(delimiter.join, rows)).encode(), (*cells, *rows[0])
        if kind := draw.choice([None] * 6 + ["xlsx", "parquet", "dta"]):
            name, content = f"{case.stem}.{kind}", as_table(rows, kind)
    if name.endswith(".xlsx") and draw.random() < 0.5:
        content = with_changed_part(content, draw)
    if draw.random() < (0.15 if name.endswith((".csv", ".txt")) else 0.5):
        content = changed_bytes(content, draw)
    while draw.random() < 0.2:
        name, content = packed(name, content, draw)
        content = changed_bytes(content, draw) if draw.random() < 0.6 else content
    own_map = case.with_suffix(".map.toml")
    mapping = own_map.read_bytes() if own_map.exists() else b""
    if draw.random() < 0.15:
        mapping += b"\n" + draw.choice(MAP_LINES).format(draw.choice(cells)).encode()
        mapping = changed_bytes(mapping, draw) if draw.random() < 0.2 else mapping
    return name, content, mapping


def serve(connection):
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    connection.send("ready")
    while True:
        file, mapping = connection.recv()
        try:
            for found in read_file(file, file.name, ("f.map.toml", mapping) if mapping else None):
                for table, rows in found.reading.tables.items():
                    table.conform(rows)
            if not mapping:
                _ = read_book(file).assumptions
            connection.send(("read", ""))
        except InputError:
            connection.send(("refused", ""))
        except BaseException as error:  # Rust's panics are no Exception
            frames = traceback.extract_tb(error.__traceback__)
            last = [frames[0], *(f for f in frames if "/mortgage_risk/" in f.filename)][-1]
            place = f"{Path(last.filename).stem}-{last.lineno}"
            connection.send((f"{type(error).__name__}-{place}", traceback.format_exc()))


class Worker:
    def __init__(self):
        self._start()

    def _start(self):
        context = multiprocessing.get_context("spawn")
        self._connection, theirs = context.Pipe()
        self._process = context.Process(target=serve, args=(theirs,), daemon=True)
        self._process.start()
        theirs.close()
        self._connection.recv()

    def outcome(self, file, mapping):
        """What came of reading the file, and the traceback if that is a failure."""
        self._connection.send((file, mapping))
        failure = "timeout"
        try:
            if self._connection.poll(SECONDS):
                return self._connection.recv()
        except (EOFError, ConnectionError):
            failure = "crash"
        self._process.kill()
        self._process.join()
        self._start()
        return f"{failure}-{file.name.split('.')[1]}", failure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("minutes", type=float)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, help="where failures go (default: a new folder)")
    arguments = parser.parse_args()
    out = arguments.out or Path(tempfile.mkdtemp(prefix="fuzz_readers_"))
    outcomes, worker = Counter(), Worker()
    end = time.monotonic() + 60 * arguments.minutes
    with tempfile.TemporaryDirectory() as scratch:
        while time.monotonic() < end:
            name, content, mapping = made_input(
                random.Random(f"{arguments.seed} {outcomes.total()}")
            )
            file = Path(scratch, name)
            file.write_bytes(content)
            outcome, details = worker.outcome(file, mapping)
            if details and outcome not in outcomes:
                folder = out / outcome
                folder.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(content)
                (folder / "traceback").write_text(details, errors="replace")
                if mapping:
                    (folder / f"{name}.map.toml").write_bytes(mapping)
            outcomes[outcome] += 1
    print(f"{outcomes.total():,} inputs: {dict(outcomes.most_common())}")
    if set(outcomes) - {"read", "refused"}:
        raise SystemExit(f"The failures are in {out}.")


if __name__ == "__main__":
    main()
