"""The live display of a run on one graph."""

import math
from dataclasses import replace

from graphbounds.display.panel import Display, progress_toward, stamp
from graphbounds.exact import relative_gap
from graphbounds.result import SOURCE_NAMES, Progress, enclosure_text, interval_text, number_text, relaxation_symbol
from graphbounds.solve.question import Question
from graphbounds.solve.scheduler import Hooks


def watched(hooks: Hooks, question: Question, display: Display) -> Hooks:
    """Hooks that also keep the panel current, and leave a line for each improved bound."""
    options, wanted = question.options, question.options.wanted_gap
    symbol, number = relaxation_symbol(question.parameter, options.relaxation), number_text(question.parameter)

    enclosure, last_estimate = (0.0, math.inf), 0.0

    def show(progress: Progress) -> None:
        nonlocal enclosure
        enclosure = progress.lower, progress.upper
        gap = relative_gap(progress.lower, progress.upper)
        interval = interval_text(number, progress.number_lower, progress.number_upper)
        interval += f" (by {SOURCE_NAMES[progress.proved_by]})" if progress.proved_by in SOURCE_NAMES else ""
        headline = interval if question.lists else f"{enclosure_text(symbol, *enclosure)}   {interval}"
        display.fraction = progress_toward(gap, wanted)
        tightening = options.number_first or (options.tighten and gap < wanted)
        display.detail = "" if tightening else f"gap {gap:.1e}{f' of {wanted:.0e}' if wanted else ''}; "
        if headline != display.headline:
            display.headline = headline
            display.line(stamp(progress.iteration, progress.seconds) + headline)
        if hooks.progress:
            hooks.progress(progress)

    def working(engine: str, estimate: float | None) -> None:
        """An estimate that the proofs have overtaken is left out."""
        nonlocal last_estimate
        display.engine, last_estimate = engine, estimate or last_estimate
        is_shown = not question.lists and last_estimate and enclosure[0] <= last_estimate <= enclosure[1]
        display.estimate = f"estimate {last_estimate:.6g}" if is_shown else ""

    return replace(hooks, progress=show, tick=display.tick, working=working)
