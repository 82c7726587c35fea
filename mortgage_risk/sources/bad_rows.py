"""Runs a reader to the end of a table's faults, and then lists them or sets their rows aside."""

from mortgage_risk.errors import InputError
from mortgage_risk.files.read_errors import Fault, ReadLog
from mortgage_risk.sources import notices
from mortgage_risk.sources.reader_types import InputTable, Plan, Reading
from mortgage_risk.sources.settings import ReadingSettings
from mortgage_risk.vocabulary.layouts import TAPES, Kind

_ENOUGH_TO_LIST = 1000  # bad rows, after which no further batch of a strict reading is started
_MOST_READINGS = 4
# A user cannot mend a publisher's file of these kinds, and a few of its rows change no figure.
_OF_MILLIONS = (Kind.LOANS, Kind.HISTORIES, Kind.APPLICATIONS)


def read_checked(file: InputTable, plan: Plan, limits: ReadingSettings) -> Reading:
    """Read a table by its plan, or raise one error that lists all of its faults."""
    if plan.layout.kind in _OF_MILLIONS and plan.layout not in TAPES:
        return _read_around_damage(file, plan, limits)
    read_log = ReadLog(file.grid.path, file.grid.row_word, _ENOUGH_TO_LIST)
    reading = _attempt(file, plan, read_log)
    if read_log.faults or not reading:
        raise read_log.error()
    return _noted(file, read_log, reading)


def _read_around_damage(file: InputTable, plan: Plan, limits: ReadingSettings) -> Reading:
    """Read a table without its few bad rows.

    A row of the wrong shape never reaches the reader. A bad cell is found only by the reader, so
    the table is then read again without that row.
    """
    notices_before = list(file.notices)
    earlier: list[Fault] = []
    for _ in range(_MOST_READINGS):
        read_log = ReadLog(file.grid.path, file.grid.row_word, limits.max_bad_rows, earlier)
        reading = _attempt(file, plan, read_log)
        if reading and not read_log.bad_rows:
            return _noted(file, read_log, reading)
        has_bad_cells = any(fault.column for fault in read_log.faults)
        _refuse_more_than_damage(read_log)
        if read_log.bad_rows > limits.max_bad_rows:
            raise read_log.error(_beyond(f"max_bad_rows = {limits.max_bad_rows}"))
        # Rows with a bad cell are still among those that were read, so this errs on the low side.
        share = read_log.bad_rows / (reading.rows + read_log.bad_rows) if reading else 0
        if share > limits.max_bad_row_share:
            raise read_log.error(_beyond(f"max_bad_row_share = {limits.max_bad_row_share}"))
        if not has_bad_cells:
            if not reading:
                break
            return _noted(file, read_log, reading)
        earlier = [*earlier, *read_log.faults]
        file.notices[:] = notices_before
        del reading
    raise read_log.error()


def _attempt(file: InputTable, plan: Plan, read_log: ReadLog) -> Reading | None:
    """The reading, or None if the faults in the log kept the reader from finishing."""
    idle_read_log, file.grid.read_log = file.grid.read_log, read_log
    try:
        return plan.read()
    except InputError as error:
        if not read_log.faults:
            raise
        if not read_log.is_hopeless:
            read_log.last_error = str(error)
    except Exception:
        if not read_log.faults:  # otherwise it tripped over a value that it had refused
            raise
    finally:
        file.grid.read_log = idle_read_log
    return None


def _refuse_more_than_damage(read_log: ReadLog) -> None:
    if not all(fault.is_damage for fault in read_log.faults):
        raise read_log.error()
    is_finished = not read_log.is_hopeless and not read_log.last_error
    if is_finished and any(f.is_cut and f.lines[-1] >= read_log.last_line for f in read_log.faults):
        raise read_log.error(
            "Its last row is cut short, so the file is incomplete. Download it again."
        )


def _beyond(setting: str) -> str:
    return (
        f"That is more damage than {setting} allows, under [reading] in settings.toml. Download "
        "the file again, or raise the limit to set these rows aside."
    )


def _noted(file: InputTable, read_log: ReadLog, reading: Reading) -> Reading:
    for subject, rows in read_log.remarks():
        file.note(notices.ROWS_REMARKED_ON(subject=subject, rows=rows))
    if read_log.bad_rows:
        rows, faults = read_log.damage()
        file.note(notices.DAMAGED_ROWS(count=read_log.bad_rows, rows=rows, faults=" ".join(faults)))
    return reading
