"""Numbers as people write them."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from skforecasters.io._notices import notice

_MISSING = {
    *("", "na", "n/a", "n.a.", "n.a", "nan", "null", "none", "nil", "missing"),
    *("?", "<na>"),
    *("-", "--", "\u2013", "\u2014", ".", "..", "...", "\u2026", ":", "(na)", "\\n"),
    *("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "н/д", "#н/д"),
}
_PLAIN = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_SYMBOLS = "[$€£¥₽₴%]"
# Minus signs, narrow spaces and the full-width forms of East Asian keyboards.
_TO_ASCII = str.maketrans("\u2212\u2013\xa0\u202f\u2009", "--   ") | {
    0xFF00 + offset: 0x20 + offset for offset in range(1, 0x20)
}
_EITHER = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"


def _form(point: str, group: str) -> str:
    point, group = re.escape(point), re.escape(group)
    whole = rf"[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}}"
    return rf"[+-]?(?:(?:\d+|{whole})(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?"


_FORMS = {".": _form(".", ","), ",": _form(",", ".")}


def is_missing(cells: pd.Series, extra: Sequence[str] = ()) -> pd.Series:
    """Mark the cells that stand for no value."""
    return cells.str.lower().isin(_MISSING) | cells.isin(extra)


def is_number(cells: pd.Series) -> pd.Series:
    """Mark the cells that are numbers in either convention."""
    return _tidy(cells).str.fullmatch(f"(?:{_FORMS['.']})|(?:{_FORMS[',']})")


def _tidy(cells: pd.Series) -> pd.Series:
    """Drop what does not bear on the value, and put the sign in front."""
    odd = ~cells.str.fullmatch(r"-?[\d.,]*")
    if not odd.any():
        return cells
    text = cells[odd].str.translate(_TO_ASCII)
    text = text.str.replace(rf"^['=]|\"| ?{_SYMBOLS} ?", "", regex=True)
    text = text.str.replace(r"^\((.*)\)$", r"-\1", regex=True)
    text = text.str.replace(r"^(.*\d)-$", r"-\1", regex=True)
    grouped = text.str.fullmatch("[+-]?\\d{1,3}(?:[ '\u2019]\\d{3})+(?:[.,]\\d*)?")
    text = text.mask(grouped, text.str.replace("[ '\u2019]", "", regex=True))
    return cells.mask(odd, text)


def parse_numbers(
    cells: pd.DataFrame, decimal: str | None, sep: str, na_values: Sequence[str]
) -> pd.DataFrame:
    """Convert the columns that are mostly numbers, and leave out the others."""
    columns, marks = {}, {}
    for name, column in cells.items():
        column = column[~is_missing(column, na_values)]
        if column.str.fullmatch(_PLAIN).all():
            text, forms = column, {".": pd.Series(True, column.index)}
            forms[","] = ~column.str.contains(".", regex=False) | column.str.fullmatch(
                _EITHER
            )
        else:
            text = _tidy(column)
            forms = {mark: text.str.fullmatch(form) for mark, form in _FORMS.items()}
        if 2 * (forms["."] | forms[","]).sum() >= len(column):
            columns[name] = text, forms
            marks[name] = {a for a, b in (".,", ",.") if (forms[a] & ~forms[b]).any()}
    in_file = set().union(*marks.values())
    result = {}
    for name, (text, forms) in columns.items():
        doubtful = text[text.str.fullmatch(_EITHER)]
        mark = decimal or _decimal_mark(name, doubtful, marks[name], in_file, sep)
        values = np.full(len(cells), np.nan)
        # Without an explicit mark, a cell that can be read only one way is read so.
        for point in [mark] if decimal else sorted(forms, key=lambda m: m == mark):
            fitting = text[forms[point]]
            plain = fitting.str.replace("," if point == "." else ".", "", regex=False)
            plain = plain.str.replace(",", ".", regex=False) if point == "," else plain
            values[cells.index.get_indexer(fitting.index)] = plain.to_numpy(dtype=float)
        unread = text.index[np.isnan(values[cells.index.get_indexer(text.index)])]
        if len(unread):
            notice(
                f"Column {name!r} has {len(unread)} cells that are not numbers, such "
                f"as {cells[name][unread[0]]!r} on line {unread[0]}. They are read as "
                "missing."
            )
        result[name] = values
    return pd.DataFrame(result, cells.index)


def _decimal_mark(
    name: object, doubtful: pd.Series, in_column: set[str], in_file: set[str], sep: str
) -> str:
    """Settle cells such as 1,234 by the column, then the file, then the separator."""
    if doubtful.empty:
        return "."
    if len(evidence := in_column or in_file) == 1:
        return next(iter(evidence))
    cell = doubtful.iloc[0]
    used = "." if "." in cell else ","
    if used == "." and sep != ";" and not in_column:
        return "."
    doubt = (
        f"In column {name!r}, line {doubtful.index[0]}, the mark in {cell!r} may be "
        "decimal or may group thousands."
    )
    if evidence or sep not in ",;":
        raise ValueError(f"{doubt} Set decimal to '.' or ','.")
    mark = "." if sep == "," else used
    notice(
        f"{doubt} The decimal mark was taken to be {mark!r}; set decimal to settle it."
    )
    return mark
