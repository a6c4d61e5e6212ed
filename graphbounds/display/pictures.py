"""Pictures by Matplotlib, which is an extra."""

import re
import warnings
from pathlib import Path
from typing import Any

from graphbounds.errors import InputError, missing_extra
from graphbounds.system.files import Kind, replacing, require_kind

_FORMATS = (".png", ".svg", ".pdf")
# Its PNG and SVG files name it, and its PDF files begin with these bytes.
_BY_MATPLOTLIB = re.compile(rb"Matplotlib v|\A%PDF-1\.\d\n%\xac\xdc \xab\xba")


def require_picture(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a picture must end in {' or '.join(_FORMATS)}")
    require_kind(path, Kind("a plot", lambda stream: _BY_MATPLOTLIB.search(stream.read(2000))))


def new_figure(command: str, height: float) -> Any:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise missing_extra(command, "Matplotlib", "plot") from None
    return Figure(figsize=(7, height), layout="constrained")


def save(figure: Any, path: Path) -> None:
    for axes in figure.axes:
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    # A glyph that the font lacks is drawn as a box, which is no reason for a warning.
    with replacing(path) as stream, warnings.catch_warnings(action="ignore", category=UserWarning):
        figure.savefig(stream, format=path.suffix[1:].lower(), dpi=130)
