"""plot: the bounds and the gap of a log, against time."""

import math
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from graphbounds.display import terminal
from graphbounds.errors import InputError, missing_extra, printable

if TYPE_CHECKING:
    from graphbounds.formats.log import Record

_FORMATS = (".png", ".svg", ".pdf")
# Its PNG and SVG files name it, and its PDF files begin with these bytes.
_BY_MATPLOTLIB = re.compile(rb"Matplotlib v|\A%PDF-1\.\d\n%\xac\xdc \xab\xba")
_COLOURS = {"upper": "#c2410c", "lower": "#1d4ed8"}


def plot(
    log: Annotated[str, typer.Argument(help="What --log wrote, or is still writing.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf file.", show_default="LOG as .png"),
    ] = None,
) -> None:
    """Draw the bounds and the gap against time."""
    from graphbounds.formats.log import parse_log
    from graphbounds.formats.source import read_source
    from graphbounds.formats.text import normalised
    from graphbounds.system.files import Kind, replacing, require_distinct, require_kind

    with terminal.guarded():
        output = output or Path(Path(log).stem + ".png")
        if output.suffix.lower() not in _FORMATS:
            raise InputError(f"{output}: a picture must end in {' or '.join(_FORMATS)}")
        require_distinct(log, output)
        require_kind(output, Kind("a plot", lambda stream: _BY_MATPLOTLIB.search(stream.read(2000))))
        with read_source(log) as source:
            records = parse_log(normalised(source.read()))
        # A glyph that the font lacks is drawn as a box, which is no reason for a warning.
        with replacing(output) as stream, warnings.catch_warnings(action="ignore", category=UserWarning):
            draw(records).savefig(stream, format=output.suffix[1:].lower(), dpi=130)
        terminal.say(f"wrote {output}")


def draw(records: Sequence["Record"]) -> Any:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise missing_extra("plot", "Matplotlib", "plot") from None
    from graphbounds.result import number_text, relaxation_symbol

    last, times = records[-1], _times(records)
    figure = Figure(figsize=(7, 5), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    on_graph = last.get("parameter") in ("stability", "clique", "chromatic")
    symbol = relaxation_symbol(last["parameter"], str(last.get("relaxation"))) if on_graph else "optimum"
    for side, colour in _COLOURS.items():
        if not all(map(math.isnan, values := _column(records, side))):
            top.step(times, values, ".-", where="post", color=colour, label=f"{side} bound on {symbol}")
        if on_graph:
            label = f"{side} bound on {number_text(last['parameter'])}"
            top.step(times, _column(records, f"number_{side}"), ":", where="post", color=colour, label=label)
    if "objective" in last:
        top.plot(times, _column(records, "objective"), ":", color="grey", label="objective (not proved)")
        gaps = list(map(max, _column(records, "primal_residual"), _column(records, "dual_residual")))
    else:
        gaps = [
            1 - low / high if high else 0
            for low, high in zip(*(_column(records, s) for s in ("lower", "upper")), strict=True)
        ]
    bottom.step(times, [gap if gap > 0 else math.nan for gap in gaps], ".-", where="post", color="black")
    if any(gap > 0 for gap in gaps):
        bottom.set_yscale("log")
    subject = "complement of " * bool(last.get("complemented")) + str(last.get("graph", last.get("problem", "")))
    top.set_title(printable(subject) + ", weighted" * bool(last.get("weighted")), parse_math=False)
    top.legend(frameon=False)
    top.set_ylabel("proved bounds")
    bottom.set(xlabel="seconds", ylabel="residual" if "objective" in last else "relative gap")
    for axes in (top, bottom):
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _column(records: Sequence["Record"], key: str) -> list[float]:
    values = (record.get(key) for record in records)
    return [float(value) if isinstance(value, int | float) and abs(value) < 1e300 else math.nan for value in values]


def _times(records: Sequence["Record"]) -> list[float]:
    """A resumed run starts its clock again, so its times are put after the earlier run's."""
    times, offset, previous = [], 0.0, 0.0
    for seconds in _column(records, "seconds"):
        offset += previous if seconds < previous else 0
        times.append(offset + seconds)
        previous = seconds
    return times
