"""What the engines that ask the SAT solver have in common: one question at a time, and what to say if it fails."""

from abc import abstractmethod
from collections.abc import Hashable, Iterator
from functools import partial
from typing import Any

from graphbounds.exact import Exact
from graphbounds.kernel.engine import Aim, Engine, TimeSlice
from graphbounds.kernel.job import Job
from graphbounds.sat.formula import Formula, LostProof

# A refutation that only awaits its check gets nearly all the time.
_CERTAIN = 200


class SatEngine(Engine):
    _question: Hashable = None
    _job: Job[None] | None = None
    formula: Formula | None = None
    spent = 0.0

    @abstractmethod
    def question(self, aim: Aim, cutoff: Exact) -> Hashable:
        """What it would ask as the bounds stand, or None."""

    @abstractmethod
    def decide(self, question: Any) -> Iterator[float]:
        """Yields the effort of each step, and offers the kernel the answer."""

    @abstractmethod
    def chance(self, cutoff: Exact) -> float:
        """Its promise while it searches."""

    def promise(self, cutoff: Exact) -> float:
        return _CERTAIN if self._job and self.formula and self.formula.is_refuted else self.chance(cutoff)

    def can_gain(self, aim: Aim, cutoff: Exact) -> bool:
        question = self.question(aim, cutoff)
        return question is not None and (question != self._question or self._job is not None)

    def work(self, turn: TimeSlice) -> float:
        spent = 0.0
        while spent < turn.effort and not self.must_end(turn):
            if (question := self.question(turn.aim, turn.cutoff)) != self._question:
                self._question, self._job, self.formula = question, Job(partial(self.decide, question)), None
            assert self._job
            try:
                spent += self._job.step()
                self._job = None if self._job.done else self._job
            except OSError as error:
                self._job = None
                self.cancellation.note_once(f"the SAT solver failed: {error.strerror or error}")
            except LostProof:
                self._job = None
                self.cancellation.note(
                    "the SAT solver has a refutation, but its proof is cut off or wrong, and is not used; see whether "
                    "the folder for temporary files (TMPDIR) is full"
                )
        self.spent += spent
        return spent

    def rest(self, turn: TimeSlice) -> None:
        if self._job:
            self._question = self._job = None
