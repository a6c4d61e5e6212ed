"""The cells of the CSV files that are written."""

import json

from graphbounds.errors import printable

_FORMULA_STARTS = ("=", "+", "-", "@")


def cell(value: object) -> str:
    """Text stays text: on one line, and behind an apostrophe where a spreadsheet would take it for a formula."""
    if value is None:
        return ""
    text = printable(value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))
    return "'" + text if isinstance(value, str) and text.lstrip().startswith(_FORMULA_STARTS) else text
