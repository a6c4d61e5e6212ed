"""Lines to standard output and standard error, and the exit status for whatever goes wrong."""

import contextlib
import locale
import os
import sys
from collections.abc import Iterator
from typing import TextIO

import typer

from graphbounds.errors import InputError, printable

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_ASCII = {"ϑ̄": "theta-bar", "ϑ": "theta", "₊": "+", "α": "alpha", "ω": "omega", "χ": "chi", "≤": "<=", "≥": ">="}


def is_ascii(stream: TextIO) -> bool:
    """Python writes UTF-8 in the C locale, but a terminal that is set to it may not show that."""
    plain_locale = stream.isatty() and locale.getencoding().upper() in ("ANSI_X3.4-1968", "US-ASCII", "ASCII")
    return plain_locale or not (stream.encoding or "utf").lower().startswith("utf")


def spelled(text: str, stream: TextIO) -> str:
    """Text that this stream can show."""
    text = printable(text)
    if text.isascii() or not is_ascii(stream):
        return text
    for symbol, word in _ASCII.items():
        text = text.replace(symbol, word)
    return text.encode("ascii", "backslashreplace").decode()


def say(*lines: str, stream: TextIO | None = None) -> None:
    """Results, to standard output, flushed at once."""
    stream = stream or sys.stdout
    stream.write("".join(spelled(line, stream) + "\n" for line in lines))
    stream.flush()


def tell(*lines: str) -> None:
    """Progress and notes, to standard error."""
    say(*lines, stream=sys.stderr)


def complain(message: object) -> None:
    tell(f"error: {message}")


def is_live() -> bool:
    """Whether a display can be redrawn in place."""
    return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


@contextlib.contextmanager
def guarded() -> Iterator[None]:
    """End a command with one line and the right status, never with a traceback for the user's own mistake."""
    try:
        yield
    except InputError as error:
        complain(error)
        raise typer.Exit(BAD_INPUT) from None
    except MemoryError:
        complain("the memory ran out")
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        raise typer.Exit(INTERRUPTED) from None
    except OSError as error:
        # Python would fail once more when it flushes standard output at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise typer.Exit from None
        complain(f"{error.filename or 'standard output'}: {error.strerror or error}")
        raise typer.Exit(BAD_INPUT) from None
