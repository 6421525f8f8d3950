"""Writing results so that they appear whole or not at all."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

Writer = Callable[[Path], object]


def check_targets(paths: Iterable[Path], source: Path | None) -> None:
    """Refuse, before any work, paths that cannot or must not be written."""
    for path in paths:
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if path.is_dir():
            raise ValueError(
                f"{path} is a folder, so no file of that name can be written."
            )
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise ValueError(f"{folder} is not a folder that can be written to.")
        if source and path.exists() and source.exists() and path.samefile(source):
            raise ValueError(
                f"{path} is the input file. Choose another place to write."
            )


def write_all(writers: Mapping[Path, Writer]) -> None:
    """Write every file under a temporary name, and only then put them in place."""
    with ExitStack() as stack:
        staged = {}
        for path, write in writers.items():
            # On the same disk as the target, so that the move is atomic.
            near = next(parent for parent in path.absolute().parents if parent.exists())
            folder = stack.enter_context(
                tempfile.TemporaryDirectory(prefix=".part-", dir=near)
            )
            staged[path] = Path(folder, path.name)
            write(staged[path])
        for path, temporary in staged.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            temporary.replace(path)
    print("Wrote", ", ".join(map(str, writers)))


def csv_writer(table: pd.DataFrame) -> Writer:
    """Return a writer of a table whose text no spreadsheet will run as a formula."""

    def as_text(value: Any) -> Any:
        if isinstance(value, tuple):
            value = " | ".join(map(str, value))
        risky = isinstance(value, str) and value.startswith(
            ("=", "+", "-", "@", "\t", "\r")
        )
        return f"'{value}" if risky else value

    safe = table.rename(columns=as_text)
    for name in safe.select_dtypes(["object", "string"]):
        safe[name] = safe[name].map(as_text)
    # Excel needs the byte-order mark to read anything beyond ASCII as UTF-8.
    text = safe.to_csv(index=False)
    return lambda path: path.write_bytes(
        text.encode("utf-8" if text.isascii() else "utf-8-sig")
    )


def new_figure(rows: int) -> tuple[Figure, Any]:
    """Return a figure that needs no display, and its column of axes."""
    figure = Figure(figsize=(9, 1.5 + 3 * rows), layout="constrained")
    return figure, figure.subplots(rows, squeeze=False)[:, 0]
