"""How many findings and figures fit the report's first screen. The rest go below it.

Heights are in pixels, and follow `style.css`. A line's characters are counted for a wide font,
DejaVu Sans, in a window of 1280 by 768.
"""

import textwrap
from collections.abc import Iterable, Sequence
from itertools import accumulate

from mortgage_risk.report.findings.ranking import Finding
from mortgage_risk.report.glossary import Speller

_WINDOW, _TITLE, _BANNER, _WARNING, _HEADING = 768, 66, 36, 36, 58
_TABLE_HEAD, _FIGURES = 48, 77
# The characters of a line, and its height.
_DATELINE, _CLAIM, _EVIDENCE = (150, 21), (50, 22), (62, 20)
_UNDER_A_FINDING, _UNDER_A_FIGURE = (68, 18), (98, 19)


class FirstScreen:
    """It always has one finding and one figure, however long they are."""

    def __init__(self, dateline: str, has_banner: bool, has_warning: bool) -> None:
        self._speller = Speller()
        above = _TITLE + _BANNER * has_banner + _WARNING * has_warning + _HEADING
        self._room = _WINDOW - above - self._height(dateline, *_DATELINE)

    def findings(self, findings: Sequence[Finding]) -> int:
        heights = (
            10
            + self._height(one.claim, *_CLAIM)
            + self._height(one.evidence, *_EVIDENCE)
            + self._height(f"Covers: {one.scope}.", *_UNDER_A_FINDING)
            + self._height(one.assumptions, *_UNDER_A_FINDING)
            for one in findings
        )
        return _fitting(heights, self._room)

    def figures(self, small_prints: Sequence[Sequence[str]], footnote: str) -> int:
        """Each row of the table is given by the paragraphs under it."""
        heights = (
            _FIGURES + sum(self._height(text, *_UNDER_A_FIGURE) for text in texts)
            for texts in small_prints
        )
        room = self._room - _TABLE_HEAD - 12 - self._height(footnote, *_UNDER_A_FIGURE)
        return _fitting(heights, room)

    def _height(self, text: str, characters: int, line: int) -> int:
        return line * len(textwrap.wrap(self._speller.spelled_out(text), characters))


def _fitting(heights: Iterable[int], room: int) -> int:
    return max(sum(bottom <= room for bottom in accumulate(heights)), 1)
