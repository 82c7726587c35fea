"""Draws the steps that are under way at the foot of a terminal, and erases them at the end."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console, ConsoleOptions, RenderableType, RenderResult
from rich.filesize import pick_unit_and_suffix
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from mortgage_risk import progress
from mortgage_risk.cli.messages import messages_above_bars, printable

# Always so many. If the height changed while a message was being written, Rich would erase it.
_ROWS = 2
_MARGIN = 3  # room for the terminal to echo ^C without starting a new line
_WIDEST = 100
_NARROW = 70  # below this, counts lose their units


@contextmanager
def bars_drawn() -> Iterator[None]:
    console = Console(stderr=True, force_terminal=True, force_interactive=True, highlight=False)
    live = Live(Bars(), console=console, transient=True, redirect_stdout=False)
    with live, messages_above_bars(console.out):
        console.show_cursor()  # a process that is killed or suspended could not bring it back
        yield


class Bars:
    """A row for the innermost step, below one for the step that it is a part of."""

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        width = max(1, min(options.max_width - _MARGIN, _WIDEST))
        is_narrow = width < _NARROW
        table = Table.grid(padding=(0, 1), expand=True)
        table.add_column(
            ratio=3 if is_narrow else 2,
            no_wrap=True,
            overflow="crop" if options.ascii_only else "ellipsis",
        )
        table.add_column(ratio=1, no_wrap=True)
        for least in (5 if is_narrow else 19, 4):  # so that the bars keep their places
            table.add_column(min_width=least, justify="right", no_wrap=True, overflow="crop")
        for step in progress.UNDER_WAY[-_ROWS:]:
            table.add_row(*_cells(step, is_narrow))
        for row in console.render_lines(table, options.update_dimensions(width, _ROWS)):
            yield from row
            yield Text()


def _cells(step: progress.Step, is_narrow: bool) -> tuple[RenderableType, ...]:
    total, done, amount = None, 0, ""
    if (count := step.count) and count.total not in (0, 1):  # "0 of 1" would say nothing
        total, done = count.total, count.done()
        amount = _amount(done, total, step.unit, is_narrow)
    name = " ".join(printable(step.name).split())
    elapsed = _clock(time.monotonic() - step.started_at)
    return Text(name), ProgressBar(total, done), Text(amount), Text(elapsed, "progress.elapsed")


def _amount(done: int, total: int | None, unit: str, is_narrow: bool) -> str:
    numbers = [done] if total is None else [done, total]
    joint = "/" if is_narrow else " of "
    if unit == progress.BYTES:
        size, unit = pick_unit_and_suffix(numbers[-1], ["B", "kB", "MB", "GB"], base=1000)
        digits = 0 if size == 1 else 1
        return f"{joint.join(f'{number / size:.{digits}f}' for number in numbers)} {unit}"
    amount = joint.join(f"{number:,}" for number in numbers)
    return amount if is_narrow else f"{amount} {unit}"


def _clock(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"
