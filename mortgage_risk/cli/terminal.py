"""Chooses how progress is shown: as bars on a terminal, and as log lines anywhere else."""

import os
import sys
from contextlib import AbstractContextManager, nullcontext

_CANNOT_REDRAW = ("", "dumb", "unknown")


def progress_shown() -> AbstractContextManager[None]:
    is_terminal = sys.stderr is not None and sys.stderr.isatty()
    if not is_terminal or os.environ.get("TERM", "").lower() in _CANNOT_REDRAW:
        return nullcontext()
    from mortgage_risk.cli.bars import bars_drawn  # only a terminal waits for Rich to load

    return bars_drawn()
