"""From a CSV or xlsx file to a grid of text cells, indexed by line number."""

import csv
import datetime
import io
import re
import zipfile
from collections import Counter
from typing import Any

import pandas as pd

from skforecasters.io._notices import notice, some
from skforecasters.io._text import PathLike, check_size, decode, read_bytes

MAX_COLUMNS = 20_000

# In order of precedence: a comma may be decimal, and a space may be part of a date.
_SEPARATORS = ("\t", ";", "|", ",")


def read_cells(
    path: PathLike, encoding: str | None, sep: str | None, sheet: str | int | None
) -> tuple[pd.DataFrame, str]:
    """Return the non-empty rows, trimmed, and the separator (a comma for xlsx)."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        cells, sep = _workbook_cells(data, sheet), ","
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(
            "This is an old or encrypted workbook. Save it as xlsx or CSV."
        )
    else:
        cells, sep = _text_cells(decode(data, encoding), sep)
    cells = cells.apply(lambda column: column.str.strip(" \t\n\xa0\u200b\u202f"))
    cells.index = pd.RangeIndex(1, len(cells) + 1)
    filled = cells != ""
    cells = cells.loc[filled.any(axis=1), filled.any(axis=0)]
    if cells.empty:
        raise ValueError("The file is empty.")
    cells.columns = pd.RangeIndex(cells.shape[1])
    return cells, sep


def _text_cells(text: str, sep: str | None) -> tuple[pd.DataFrame, str]:
    if not text.strip():
        raise ValueError("The file is empty.")
    if hint := re.match(r'"?sep=(.)"?[,;\t]*\n', text):  # Excel's own marker
        sep, text = sep or hint[1], text[hint.end() - 1 :]
    lines = [line for line in text[:2_000_000].split("\n")[:300] if line.strip()]
    sep = sep or _find_separator(lines)
    width = max(_widths(lines, sep))
    if width > MAX_COLUMNS:
        raise ValueError(
            f"The file has {width} columns, but the limit is {MAX_COLUMNS}."
        )
    try:
        cells = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=r"\s+" if sep == " " else sep,
            header=None,
            names=range(width + 1),
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        reason = str(error).split("error: ")[-1].strip()
        raise ValueError(f"The rows do not line up: {reason}.") from None
    return cells.fillna(""), sep


def _widths(lines: list[str], sep: str) -> list[int]:
    if sep == " ":
        return [len(line.split()) for line in lines]
    try:
        return [
            len(row) for row in csv.reader(lines, delimiter=sep, skipinitialspace=True)
        ]
    except csv.Error as error:
        raise ValueError(f"The file is not a table: {error}.") from None


def _find_separator(lines: list[str]) -> str:
    lines = [line for line in lines if not line.startswith("#")] or lines
    body = lines[len(lines) // 4 :]
    shares = {
        sep: sum(w > 1 for w in _widths(body, sep)) / len(body) for sep in _SEPARATORS
    }
    for sep in _SEPARATORS:
        if shares[sep] >= 0.8 * max(shares.values()) > 0.3:
            return sep
    width, count = Counter(_widths(body, " ")).most_common(1)[0]
    return " " if width > 1 and count > 0.8 * len(body) else ";"


def _workbook_cells(data: bytes, sheet: str | int | None) -> pd.DataFrame:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(sum(member.file_size for member in archive.infolist()))
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError) as error:
        raise ValueError(
            f"The file is not a readable xlsx workbook: {error}."
        ) from None
    sheets = {page.title: page for page in book.worksheets}
    names = [name for name, page in sheets.items() if page.sheet_state == "visible"]
    if isinstance(sheet, int) and sheet < len(sheets):
        names = [list(sheets)[sheet]]
    elif sheet is not None:
        if sheet not in sheets:
            raise ValueError(f"There is no sheet {sheet!r}, only {some(list(sheets))}.")
        names = [str(sheet)]
    for name in names:
        sheets[name].reset_dimensions()  # many writers state them wrongly
        rows = [list(map(_cell_text, row)) for row in sheets[name].values]
        # A cover page has no two rows of two cells.
        if sum(sum(map(bool, row)) > 1 for row in rows[:200]) > 1 or name == names[-1]:
            break
    if len(names) > 1:
        notice(f"Read the sheet {name!r} of {some(names)}. Set sheet for another.")
    width = max(map(len, rows), default=0)
    return pd.DataFrame([row + [""] * (width - len(row)) for row in rows], dtype=str)


def _cell_text(value: Any) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # The exponent marks a true number, whose point cannot be a thousands mark.
        return text + "e0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
    if isinstance(value, datetime.datetime):
        # Excel stores days as floats, which leaves stray microseconds.
        return str(pd.Timestamp(value).round("10ms"))
    return "" if value is None else str(value)
