"""From declared options to a command's flags, and the parameters that several commands share."""

import functools
import inspect
from collections.abc import Callable, Collection
from dataclasses import is_dataclass
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from graphbounds.display import terminal
from graphbounds.options.flags import INPUT, OUTPUT, PANELS, Flag, parts_of, validate

GraphFiles = Annotated[
    list[str],
    typer.Argument(metavar="FILE", help="Graph files, folders, or - for standard input.", show_default=False),
]
GraphFile = Annotated[str, typer.Argument(metavar="FILE", help="A graph file, or - for standard input.")]
Json = Annotated[bool, Flag(OUTPUT, "Print one JSON object a line.")]
Quiet = Annotated[bool, Flag(OUTPUT, "Show no progress and no notes.", names=("--quiet", "-q"))]
Log = Annotated[Path | None, Flag(OUTPUT, "Write the bounds as they improve, as JSON Lines.", "FILE")]
Allowed = Annotated[
    str | None, Flag(INPUT, "Each vertex's allowed colours: a table, or a DIMACS file's f lines.", "FILE")
]


def with_flags(command: Callable[..., None], without: Collection[str] = ()) -> Callable[..., None]:
    """The command as Typer takes it. A parameter whose type is a dataclass gets a flag for each field that has one."""
    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {each.name: each.annotation for each in own if is_dataclass(each.annotation)}
    members = {
        name: [
            each for each in inspect.signature(group).parameters.values() if _flag(each) and each.name not in without
        ]
        for name, group in groups.items()
    }

    @functools.wraps(command)
    def run(**given: Any) -> None:
        with terminal.guarded():
            for name, group in groups.items():
                given[name] = group(**{each.name: given.pop(each.name) for each in members[name]})
            validate(command, given)
            command(**given)

    listed = [member for each in own for member in members.get(each.name, [each])]
    listed.sort(key=lambda each: PANELS.index(flag.panel) if (flag := _flag(each)) else -1)
    run.__signature__ = inspect.Signature(list(map(_for_typer, listed)))  # type: ignore[attr-defined]
    run.__annotations__ = {}
    return run


def _flag(parameter: inspect.Parameter) -> Flag | None:
    return next((note for note in parts_of(parameter.annotation)[1:] if isinstance(note, Flag)), None)


def _for_typer(parameter: inspect.Parameter) -> inspect.Parameter:
    parameter = parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
    if not (flag := _flag(parameter)):
        return parameter
    kind, name = parts_of(parameter.annotation)[0], parameter.name.replace("_", "-")
    names = flag.names or [f"--{name}/--no-{name}" if bool in get_args(kind) else f"--{name}"]
    shown = flag.shown_default or bool(parameter.default)
    option = typer.Option(
        *names, help=flag.text, metavar=flag.metavar or " ", rich_help_panel=flag.panel, show_default=shown
    )
    if flag.typed_as:
        return parameter.replace(annotation=Annotated[flag.typed_as | None, option], default=None)
    return parameter.replace(annotation=Annotated[kind, option])
