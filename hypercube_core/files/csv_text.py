"""The CSV files that we write. A cell that a spreadsheet would run as a formula stays text."""

import re
from collections.abc import Iterable, Sequence

# Apostrophes already in front of a formula get one more, so that reading takes off exactly one.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@＝＋－＠])")
# Semicolons and tabs too: they are the separator of many a spreadsheet.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]], newline: str = "\r\n") -> str:
    """None is an empty cell. Numbers are written as numbers, and anything else as text."""
    return "".join(",".join(map(_cell, row)) + newline for row in (header, *rows))


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel takes it for a legacy code page."""
    return csv_text(header, rows).encode("utf-8-sig")


def unguarded(cell: str) -> str:
    """A cell without the apostrophe that kept it from being a formula."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell, 1) else cell


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float):
        return str(value).removesuffix(".0")
    text = str(value)
    if _FORMULA.match(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
