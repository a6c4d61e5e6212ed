"""The live display of a run on one graph."""

from dataclasses import replace

from graphbounds.display import terminal
from graphbounds.display.panel import STAMP_HEADER, Display, progress_toward, stamp
from graphbounds.exact import relative_gap
from graphbounds.result import SOURCE_NAMES, Progress, unproved_text
from graphbounds.solve.question import Question
from graphbounds.solve.scheduler import Hooks
from graphbounds.statements import interval_text, number_text, relaxation_text

# Without a panel, a line shows the iteration after at most so many seconds, or this share of the time so far.
_SILENCE, _SILENT_SHARE = 0.5, 0.1


class _Watcher:
    def __init__(self, hooks: Hooks, question: Question, display: Display) -> None:
        self._listener, self._question, self._display = hooks.progress, question, display
        self._last_line: float | None = None

    def show(self, progress: Progress) -> None:
        display, headline, state = self._display, self._headline(progress), progress.unproved
        display.aside = unproved_text(state) if state else ""
        self._move_bar(progress)
        last, is_plain = self._last_line, not terminal.is_live()
        if last is None and is_plain:
            display.line(f"{STAMP_HEADER}proved bounds")
        is_due = is_plain and state and progress.seconds - (last or 0) > max(_SILENCE, _SILENT_SHARE * progress.seconds)
        if headline != display.headline or is_due:
            display.headline, self._last_line = headline, progress.seconds
            aside = f"   {display.aside}" if state and state.residual and is_plain else ""
            display.line(stamp(progress.iteration, progress.seconds) + headline + aside)
        if self._listener:
            self._listener(progress)

    def _headline(self, progress: Progress) -> str:
        question = self._question
        interval = interval_text(number_text(question.parameter), progress.number_lower, progress.number_upper)
        interval += f" (by {SOURCE_NAMES[progress.proved_by]})" if progress.proved_by in SOURCE_NAMES else ""
        relaxation = relaxation_text(question.parameter, question.options.relaxation, progress.lower, progress.upper)
        return interval if question.lists else f"{relaxation}   {interval}"

    def _move_bar(self, progress: Progress) -> None:
        """It follows the gap or, for a method that stops by its residuals, those."""
        display, options, state = self._display, self._question.options, progress.unproved
        gap, wanted = relative_gap(progress.lower, progress.upper), options.wanted_gap
        if state and state.residual and (state.dual_residual is not None or state.cuts):
            tolerance = wanted if state.cuts else options.wanted_tolerance or wanted
            display.fraction = progress_toward(state.residual, tolerance)
            display.detail = f"residual {state.residual:.1e} of {tolerance:.0e}; "
            return
        tightening = options.number_first or (options.tighten and gap < wanted)
        display.fraction = progress_toward(gap, wanted)
        display.detail = "" if tightening else f"gap {gap:.1e}{f' of {wanted:.0e}' if wanted else ''}; "

    def working(self, engine: str) -> None:
        self._display.engine = engine


def watched(hooks: Hooks, question: Question, display: Display) -> Hooks:
    """Hooks that also keep the panel current, and leave a line for each improved bound."""
    watcher = _Watcher(hooks, question, display)
    return replace(hooks, progress=watcher.show, tick=display.tick, working=watcher.working)
