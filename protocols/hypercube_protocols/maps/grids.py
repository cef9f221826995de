"""Drawing a chart as a grid of wells, and a plate as a small picture."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from hypercube_core.planning.labware import Labware
from hypercube_core.wells import row_and_column, well_name
from hypercube_protocols.maps.charts import Cell, Chart, Mark
from hypercube_protocols.maps.lettering import LEAST_SIZE, width, wrap
from hypercube_protocols.maps.sheets import BLACK, RULE, SHADE, TICK, WHITE, Sheets

_SIZES = 8.5, 8.0, 7.5, 7.0, 6.5, LEAST_SIZE
_EDGE = 12  # for the rows' letters and the columns' numbers
_EMPTY = 10  # the least height of a row, or width of a column, that holds nothing
_PAD = 3
_WIDEST = 130


class _Band(NamedTuple):
    """Some columns of a plate, side by side. Long names take several bands, so that each stays on one line."""

    widths: dict[int, float]
    heights: dict[int, float]
    size: float

    @property
    def height(self) -> float:
        return _EDGE + sum(self.heights.values()) + 7


def draw_chart(sheets: Sheets, chart: Chart) -> None:
    bands = _bands(chart, sheets.width - _EDGE)
    title_width = width(chart.name, True) * 11 + 10
    beside = title_width + width(chart.note) * 8.5 <= sheets.width
    title_height = 17 if beside else 20 + 11 * len(wrap(chart.note, sheets.width, 8.5))
    sheets.need(title_height + _unbroken(sheets, bands))
    if beside:
        sheets.text(sheets.left, sheets.y + 12, chart.name, 11, True)
        sheets.text(sheets.left + title_width, sheets.y + 12, chart.note, 8.5)
        sheets.y += title_height
    else:
        sheets.paragraph(chart.name, 11, bold=True)
        sheets.paragraph(chart.note, 8.5)
    for band in bands:
        if sheets.need(band.height):
            sheets.paragraph(f"{chart.name}, continued", 11, bold=True)
        _draw_band(sheets, chart, band)


def chart_room(sheets: Sheets, chart: Chart) -> float:
    """The height that the chart needs on the page where it starts, without its title."""
    return _unbroken(sheets, _bands(chart, sheets.width - _EDGE))


def _unbroken(sheets: Sheets, bands: Sequence[_Band]) -> float:
    whole = sum(band.height for band in bands)
    return whole if whole < (sheets.bottom - sheets.top) * 0.6 else bands[0].height


def _bands(chart: Chart, room: float) -> list[_Band]:
    rows, columns = (1 + max(axis) for axis in zip(*map(row_and_column, chart.labware.wells), strict=True))
    used = {row_and_column(well)[1] for well in chart.cells} or {0}
    text = max((width(line, not n) for cell in chart.cells.values() for n, line in enumerate(cell.lines)), default=0)
    ticked = max((width(cell.lines[-1]) for cell in chart.cells.values() if cell.tick), default=0)

    def cell_width(size: float) -> float:
        return max(text * size, ticked * size + TICK + 2) + 2 * _PAD

    def fits(part: range, size: float) -> bool:
        return sum(cell_width(size) if column in used else _EMPTY + 2 for column in part) <= room

    for per_band in sorted({math.ceil(columns / n) for n in range(1, columns + 1)}, reverse=True):
        parts = [range(start, min(start + per_band, columns)) for start in range(0, columns, per_band)]
        parts = [part for part in parts if not used.isdisjoint(part)]
        size = next((size for size in _SIZES if all(fits(part, size) for part in parts)), None)
        if size:
            break
    size = size or LEAST_SIZE  # a name as wide as the page is folded
    bands = []
    for part in parts:
        filled = len(used.intersection(part))
        wide = min(max(min(room / per_band, _WIDEST), cell_width(size)), room)
        narrow = min(wide, (room - wide * filled) / (len(part) - filled or 1))
        heights = dict.fromkeys(range(rows), float(_EMPTY))
        for well, cell in chart.cells.items():
            row, column = row_and_column(well)
            if column in part:
                heights[row] = max(heights[row], len(_lines(cell, wide, size)) * (size + 1) + 3.5)
        bands.append(_Band({column: wide if column in used else narrow for column in part}, heights, size))
    return bands


def _lines(cell: Cell, room: float, size: float) -> Sequence[tuple[str, bool]]:
    return [(part, not n) for n, line in enumerate(cell.lines) for part in wrap(line, room - 2 * _PAD, size, not n)]


def _draw_band(sheets: Sheets, chart: Chart, band: _Band) -> None:
    left, top = sheets.left + _EDGE, sheets.y + _EDGE
    right, bottom = left + sum(band.widths.values()), top + sum(band.heights.values())
    y = top
    for row, height in band.heights.items():
        sheets.text(left - 7, y + height / 2 + 2.8, well_name(row, 0)[0], 8, True, "centre")
        sheets.line(left, y, right, y, 0.4, RULE)
        y += height
    x = left
    for column, wide in band.widths.items():
        sheets.text(x + wide / 2, top - 3, str(column + 1), 8, True, "centre")
        sheets.line(x, top, x, bottom, 0.4, RULE)
        x += wide
    sheets.box(left, top, right - left, bottom - top, 0.9)
    x = left
    for column, wide in band.widths.items():
        y = top
        for row, height in band.heights.items():
            if cell := chart.cells.get(well_name(row, column)):
                _draw_cell(sheets, cell, x, y, wide, height, band.size)
            y += height
        x += wide
    sheets.y += band.height


def _draw_cell(sheets: Sheets, cell: Cell, x: float, y: float, w: float, h: float, size: float) -> None:
    ink, lines = draw_mark(sheets, cell.mark, x, y, w, h), _lines(cell, w, size)
    for index, (line, bold) in enumerate(lines, 1):
        baseline, indent = y + index * (size + 1) + 0.2, _PAD
        if cell.tick and index == len(lines):
            sheets.tick_box(x + _PAD, baseline - TICK + 1.7)
            indent += TICK + 2
        sheets.text(x + indent, baseline, line, size, bold, grey=ink)


def draw_mark(sheets: Sheets, mark: Mark, x: float, y: float, w: float, h: float) -> float:
    """A well's frame. Returns the grey of text that can be read in it."""
    if mark == "chosen":
        sheets.box(x, y, w, h, 0.9, fill=SHADE)
    elif mark == "control":
        sheets.box(x, y, w, h, 2)
    elif mark == "line":
        sheets.dashed_box(x + 1, y + 1, w - 2, h - 2, 0.6)
    elif mark == "abandoned":
        sheets.box(x, y, w, h, 0.9, WHITE, BLACK)
    return WHITE if mark == "abandoned" else BLACK


def draw_picture(
    sheets: Sheets, labware: Labware, x: float, y: float, w: float, marked: Collection[str], lettered: bool = False
) -> None:
    """The labware from above, `w` wide, with a large black dot on each marked well and a small one on the rest."""
    scale, depth_mm = w / labware.size_mm[0], labware.size_mm[1]
    centres = {well: (x + across * scale, y + (depth_mm - up) * scale) for well, (across, up) in labware.wells.items()}
    sheets.box(x, y, w, depth_mm * scale, 0.6, fill=WHITE)
    dot = 0.8 * max(labware.well_size_mm[0], 75 / len(labware.columns)) * scale
    if labware.is_trough:
        half = labware.well_size_mm[1] * scale / 2
        for well, (across, down) in centres.items():
            thick, grey = (round(dot, 2), BLACK) if well in marked else (0.6, RULE)
            sheets.line(across, down - half, across, down + half, thick, grey)
        return
    sheets.dots((centre for well, centre in centres.items() if well not in marked), 1.3, RULE)
    sheets.dots((centre for well, centre in centres.items() if well in marked), dot)
    if lettered and len(centres) <= 96:
        for well in labware.columns[0]:
            sheets.text(x + 3.6, centres[well][1] + 1.8, well[0], 5, align="centre")
        for column in labware.columns:
            sheets.text(centres[column[0]][0], y + 5.2, column[0][1:], 5, align="centre")
