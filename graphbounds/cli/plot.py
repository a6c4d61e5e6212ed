"""plot: the bounds and the gap of a log, against time."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

from graphbounds.display import terminal
from graphbounds.errors import printable
from graphbounds.options import Parameter

if TYPE_CHECKING:
    from graphbounds.formats.log import Record

_COLOURS = {"upper": "#c2410c", "lower": "#1d4ed8"}
_UNPROVED = {"primal_residual": "primal residual", "dual_residual": "dual residual", "penalty": "penalty"}
_STYLES = [
    {"color": "black", "drawstyle": "steps-post"},
    *({"color": colour, "linestyle": "--"} for colour in ("#047857", "#7c3aed", "grey")),
]


def plot(
    log: Annotated[str, typer.Argument(help="What --log wrote, or is still writing.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf file.", show_default="LOG as .png"),
    ] = None,
) -> None:
    """Draw the bounds and the gap against time."""
    from graphbounds.display import pictures
    from graphbounds.formats.log import parse_log
    from graphbounds.formats.source import read_source
    from graphbounds.formats.text import normalised
    from graphbounds.system.files import require_distinct

    output = output or Path(Path(log).stem + ".png")
    require_distinct(log, output)
    pictures.require_picture(output)
    with read_source(log) as source:
        records = parse_log(normalised(source.read()))
    pictures.save(draw(records), output)
    terminal.say(f"wrote {output}")


def draw(records: Sequence["Record"]) -> Any:
    from graphbounds.display.pictures import new_figure

    records = [{**record, **(found if isinstance(found := record.get("unproved"), dict) else {})} for record in records]
    last, times, figure = records[-1], _times(records), new_figure("plot", 5)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    _draw_bounds(top, records, times)
    ends = zip(_column(records, "lower"), _column(records, "upper"), strict=True)
    gaps = [1 - low / high if high else 0 for low, high in ends] if "problem" not in last else []
    curves = {"relative gap, proved": gaps} | {label: _column(records, key) for key, label in _UNPROVED.items()}
    for (label, values), style in zip(curves.items(), _STYLES, strict=True):
        if any(value > 0 for value in values):
            bottom.plot(times, [value if value > 0 else math.nan for value in values], label=label, **style)
    if bottom.lines:
        bottom.set_yscale("log")
        bottom.legend(frameon=False, fontsize="small", ncols=2)
    subject = "complement of " * bool(last.get("complemented")) + str(last.get("graph", last.get("problem", "")))
    method = f", by {last['method']}" if "method" in last else ""
    top.set_title(printable(subject + ", weighted" * bool(last.get("weighted")) + method), parse_math=False)
    bottom.set(xlabel="seconds")
    return figure


def _draw_bounds(axes: Any, records: Sequence["Record"], times: list[float]) -> None:
    from graphbounds.options.relaxations import RELAXATIONS
    from graphbounds.statements import number_text, relaxation_symbol

    parameter, relaxation = str(records[-1].get("parameter")), str(records[-1].get("relaxation"))
    on_graph = parameter in get_args(Parameter) and relaxation in RELAXATIONS
    symbol = relaxation_symbol(parameter, relaxation) if on_graph else "optimum"
    for side, colour in _COLOURS.items():
        if not all(map(math.isnan, values := _column(records, side))):
            axes.step(times, values, where="post", color=colour, label=f"{side} bound on {symbol}")
        if on_graph:
            label = f"{side} bound on {number_text(parameter)}"
            axes.step(times, _column(records, f"number_{side}"), ":", where="post", color=colour, label=label)
    # An early objective may lie far outside the proved bounds, which keep the scale.
    limits = axes.get_ylim() if on_graph else None
    if not all(map(math.isnan, objectives := _column(records, "objective"))):
        axes.plot(times, objectives, "--", color="grey", label="objective, unproved")
    axes.set(ylabel="proved bounds", ylim=limits)
    axes.legend(frameon=False, fontsize="small")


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
