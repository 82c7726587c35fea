"""Decisions that rest on a whole column, in a table that is read a batch at a time.

Each batch adds its evidence, and is read by the decision so far. That is nearly always the last
one too. Where it is not, the table is read again by the decisions of all the evidence.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

T = TypeVar("T")

Evidence = Counter[str]  # how often each thing was seen, in the order of its first sight


class ColumnDecisions:
    def __init__(self) -> None:
        self._evidence: dict[str, Evidence] = defaultdict(Counter)
        self._rules: dict[str, Callable[[Evidence], Any]] = {}
        self._given: dict[str, set[Any]] = defaultdict(set)
        self._of_last_reading: dict[str, Any] = {}

    def witness(self, question: str, evidence: Mapping[str, int]) -> None:
        """Add the evidence of a batch that reads the same whatever the decision is."""
        self._evidence[question].update(evidence)

    def judge(self, question: str, evidence: Mapping[str, int], rule: Callable[[Evidence], T]) -> T:
        self.witness(question, evidence)
        self._rules[question] = rule
        decision: T = self._of_last_reading.get(question, rule(self._evidence[question]))
        self._given[question].add(decision)
        return decision

    def stand(self) -> bool:
        """End a reading, and say whether each of its batches had the decisions of the whole."""
        final = {question: rule(self._evidence[question]) for question, rule in self._rules.items()}
        all_stand = all(given == {final[question]} for question, given in self._given.items())
        self._of_last_reading = final
        for record in (self._evidence, self._rules, self._given):
            record.clear()
        return all_stand
