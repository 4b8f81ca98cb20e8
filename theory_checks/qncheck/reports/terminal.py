"""Text on a terminal. Nothing that a user wrote is read as markup or as a control sequence."""

import json
import shutil
import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from qnref.arithmetic import jsonable

FORMAT_VERSION = 1
_PIPED_WIDTH = 160


def printable(text: object) -> str:
    """Return text with its control characters escaped, except line ends."""
    return "".join(c if c == "\n" or c.isprintable() else repr(c)[1:-1] for c in str(text))


def console(*, stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    width = shutil.get_terminal_size().columns if stream.isatty() else _PIPED_WIDTH
    return Console(stderr=stderr, width=width, markup=False, highlight=False, emoji=False)


def say(text: object = "", style: str = "") -> None:
    """Print text that is never folded, so that numbers and commands can be copied."""
    console().print(Text(printable(text), style), soft_wrap=True)


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[str | Text]], right: Sequence[str] = ()
) -> None:
    """Print a table. The columns named in `right` are aligned to the right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(heading, justify="right" if heading in right else "left", overflow="fold")
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else Text(printable(cell)) for cell in row))
    console().print(table)


def print_json(document: dict[str, object]) -> None:
    """Print a versioned JSON document, with real numbers as decimal strings."""
    print(json.dumps(jsonable({"format_version": FORMAT_VERSION} | document), indent=1))
