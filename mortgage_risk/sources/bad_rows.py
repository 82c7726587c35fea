"""Runs a reader to the end of a table's faults, and then lists them or sets their rows aside."""

from mortgage_risk.errors import InputError
from mortgage_risk.files.ledger import Fault, Ledger
from mortgage_risk.layouts import TAPES, Kind
from mortgage_risk.sources import notices
from mortgage_risk.sources.reading import InputFile, Plan, Reading
from mortgage_risk.sources.settings import ReadingSettings

_ENOUGH_TO_LIST = 1000  # bad rows, after which no further batch of a strict reading is started
_MOST_READINGS = 4
# A user cannot mend a publisher's file of these kinds, and a few of its rows change no figure.
_OF_MILLIONS = (Kind.LOANS, Kind.HISTORIES, Kind.APPLICATIONS)


def read_checked(file: InputFile, plan: Plan, limits: ReadingSettings) -> Reading:
    """Read a table by its plan, or raise one error that lists all of its faults."""
    if plan.layout.kind in _OF_MILLIONS and plan.layout not in TAPES:
        return _read_around_damage(file, plan, limits)
    ledger = Ledger(file.grid.path, file.grid.row_word, _ENOUGH_TO_LIST)
    reading = _attempt(file, plan, ledger)
    if ledger.faults or not reading:
        raise ledger.error()
    return _noted(file, ledger, reading)


def _read_around_damage(file: InputFile, plan: Plan, limits: ReadingSettings) -> Reading:
    """Read a table without its few bad rows.

    A row of the wrong shape never reaches the reader. A bad cell is found only by the reader, so
    the table is then read again without that row.
    """
    notices_before = list(file.notices)
    earlier: list[Fault] = []
    for _ in range(_MOST_READINGS):
        ledger = Ledger(file.grid.path, file.grid.row_word, limits.max_bad_rows, earlier)
        reading = _attempt(file, plan, ledger)
        if reading and not ledger.bad_rows:
            return _noted(file, ledger, reading)
        has_bad_cells = any(fault.column for fault in ledger.faults)
        _refuse_more_than_damage(ledger)
        if ledger.bad_rows > limits.max_bad_rows:
            raise ledger.error(_beyond(f"max_bad_rows = {limits.max_bad_rows}"))
        # Rows with a bad cell are still among those that were read, so this errs on the low side.
        share = ledger.bad_rows / (reading.rows + ledger.bad_rows) if reading else 0
        if share > limits.max_bad_row_share:
            raise ledger.error(_beyond(f"max_bad_row_share = {limits.max_bad_row_share}"))
        if not has_bad_cells:
            if not reading:
                break
            return _noted(file, ledger, reading)
        earlier = [*earlier, *ledger.faults]
        file.notices[:] = notices_before
        del reading
    raise ledger.error()


def _attempt(file: InputFile, plan: Plan, ledger: Ledger) -> Reading | None:
    """The reading, or None if the faults in the ledger kept the reader from finishing."""
    idle_ledger, file.grid.ledger = file.grid.ledger, ledger
    try:
        return plan.read()
    except InputError as error:
        if not ledger.faults:
            raise
        if not ledger.is_hopeless:
            ledger.last_error = str(error)
    except Exception:
        if not ledger.faults:  # otherwise it tripped over a value that it had refused
            raise
    finally:
        file.grid.ledger = idle_ledger
    return None


def _refuse_more_than_damage(ledger: Ledger) -> None:
    if not all(fault.is_damage for fault in ledger.faults):
        raise ledger.error()
    is_finished = not ledger.is_hopeless and not ledger.last_error
    if is_finished and any(f.is_cut and f.lines[-1] >= ledger.last_line for f in ledger.faults):
        raise ledger.error(
            "Its last row is cut short, so the file is incomplete. Download it again."
        )


def _beyond(setting: str) -> str:
    return (
        f"That is more damage than {setting} allows, under [reading] in settings.toml. Download "
        "the file again, or raise the limit to set these rows aside."
    )


def _noted(file: InputFile, ledger: Ledger, reading: Reading) -> Reading:
    for subject, rows in ledger.remarks():
        file.note(notices.ROWS_REMARKED_ON(subject=subject, rows=rows))
    if ledger.bad_rows:
        rows, faults = ledger.damage()
        file.note(notices.DAMAGED_ROWS(count=ledger.bad_rows, rows=rows, faults=" ".join(faults)))
    return reading
