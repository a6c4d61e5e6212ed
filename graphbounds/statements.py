"""Proved bounds as text. Each end is rounded outward, so that what is printed is true."""

import math
from decimal import Decimal

from graphbounds.exact import Exact, relative_gap, text_above, text_below
from graphbounds.options.relaxations import RELAXATIONS

# One more than a float needs, so that a sum of floats shows where it parts from the decimal that was meant.
_EXACT_DIGITS = 18
_SYMBOLS = {"stability": "α", "clique": "ω", "chromatic": "χ"}


def allowed_text(number: str, lower: Exact | float, upper: Exact | float) -> str:
    if lower == math.inf:
        return "there is no colouring with the allowed colours"
    if upper == math.inf:
        return f"with the allowed colours, {number} ≥ {lower}, and no colouring is known"
    return f"colourable with the allowed colours: {interval_text(number, lower, upper)}"


def relaxation_symbol(parameter: str, name: str) -> str:
    return RELAXATIONS[name].symbols[parameter == "chromatic"].replace("#", _SYMBOLS.get(parameter, "α"))


def number_text(parameter: str, name: str = "", complemented: bool = False, weighted: bool = False) -> str:
    """The number that is bounded, named so that the statement is true of the user's own graph."""
    symbol, prefix = _SYMBOLS[parameter], "weighted " if weighted else ""
    if not name:
        return prefix + symbol
    if not complemented:
        return f"{prefix}{symbol}({name})"
    twin = {"α": f" = {prefix}ω({name})", "ω": f" = {prefix}α({name})"}.get(symbol, "")
    return f"{prefix}{symbol}(complement of {name}){twin}"


def relaxation_text(parameter: str, name: str, lower: float, upper: float) -> str:
    symbol = relaxation_symbol(parameter, name)
    if RELAXATIONS[name].is_enclosed:
        return enclosure_text(symbol, lower, upper)
    return f"{symbol} ≥ {text_below(lower)}" if parameter == "chromatic" else f"{symbol} ≤ {text_above(upper)}"


def enclosure_text(symbol: str, lower: float, upper: float) -> str:
    """Enough digits to show the gap, rounded outward."""
    digits = 6
    while digits < 17 and 0 < relative_gap(lower, upper) < 10.0 ** (1 - digits):
        digits += 1
    return f"{symbol} in [{text_below(lower, digits)}, {text_above(upper, digits)}]"


def interval_text(number: str, lower: Exact | float, upper: Exact | float) -> str:
    if lower == upper and Decimal(text := text_below(lower, 30)) == lower:
        return f"{number} = {text}, exact"
    if lower == upper:
        # Such as a third, or a sum of floats. The dots say that digits are cut off.
        digits, _, exponent = text_below(lower, _EXACT_DIGITS).partition("e")
        return f"{number} = {digits}...{exponent and 'e' + exponent}, exact"
    return f"{text_below(lower)} ≤ {number} ≤ {text_above(upper)}"
