"""The ways in which a table gets saved."""

import csv
import io
from dataclasses import dataclass

from hypothesis import strategies as st
from openpyxl import Workbook


@dataclass(frozen=True)
class Form:
    encoding: str
    separator: str
    newline: str
    quoting: int
    title: bool
    empty_rows: bool
    pad: str
    heading_case: str

    def save(self, path, rows):
        rows = [[getattr(cell, self.heading_case)() for cell in rows[0]], *rows[1:]]
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.separator, lineterminator=self.newline, quoting=self.quoting)
        if self.title:
            writer.writerows([["Tuesday, second shift"], []])
        for row in rows:
            writer.writerow([f"{self.pad}{cell}{self.pad}" for cell in row])
            if self.empty_rows:
                writer.writerow([""] * len(row))
        path.write_bytes(text.getvalue().encode(self.encoding))
        return path


FORMS = st.builds(
    Form,
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.booleans(),
    st.booleans(),
    st.sampled_from(["", " ", "\xa0"]),
    st.sampled_from(["upper", "lower", "title"]),
)


def save_workbook(path, sheets, change=lambda book: None):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(path)
    return path


def save_text(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path
