"""Time zones, order, duplicates and gaps of one series."""

from __future__ import annotations

import zoneinfo

import numpy as np
import pandas as pd

from skforecasters.base._axis import TimeAxis

MAX_FILLED_CELLS = 200_000_000


def localise(index: pd.Index, tz: str) -> pd.DatetimeIndex:
    """Put times in a zone, telling the two passes of a repeated hour apart by order."""
    if not isinstance(index, pd.DatetimeIndex):
        raise ValueError(
            "tz needs dates or times, but the file has periods or numbers."
        )
    try:
        pd.Timestamp(0, tz=tz)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError):
        raise ValueError(
            f"tz={tz!r} is not a time zone such as 'Europe/Kyiv'."
        ) from None
    if index.tz is not None:
        return index.tz_convert(tz)
    elapsed = pd.Series(index).diff().dropna()
    backwards = (elapsed < pd.Timedelta(0)).mean() > 0.5
    summer = ~index.duplicated(keep="last" if backwards else "first")
    attempts: list[tuple[int, int, int, pd.DatetimeIndex]] = []
    # Labels may mark the end of their interval, as in many electricity markets.
    for shift in (
        pd.Timedelta(0),
        elapsed.abs().median() if len(elapsed) else pd.Timedelta(0),
    ):
        local = (index - shift).tz_localize(
            tz, ambiguous=summer, nonexistent="NaT"
        ) + shift
        attempts.append(
            (local.isna().sum(), local.duplicated().sum(), len(attempts), local)
        )
    best = min(attempts)[-1]
    if best.hasnans:
        raise ValueError(
            f"The time {index[best.isna()][0]} does not exist in {tz}, so the file "
            "does not follow that zone's clock changes. Leave tz out, or give a fixed "
            "offset."
        )
    return best.as_unit(index.unit)


def mend(frame: pd.DataFrame, fill: str | None) -> tuple[pd.DataFrame, dict[str, list]]:
    """Sort a series and, if asked, fill it; return the duplicates and gaps it had."""
    frame = frame.sort_index(kind="stable")
    faults: dict[str, list] = {"duplicate": list(frame.index[frame.index.duplicated()])}
    if fill and faults["duplicate"]:
        frame = frame.groupby(level=0).mean()
    labels = frame.index.unique()
    if len(labels) < 2:
        return frame, faults
    try:
        axis = TimeAxis.infer(labels)
    except ValueError as error:
        if fill:
            raise
        return frame, {**faults, "irregular": [str(error)]}
    positions = axis.locate(labels)
    length = int(positions[-1]) + 1
    faults["gap"] = [
        axis.label(p + 1) for p in positions[:-1][np.diff(positions) > 1][:1000]
    ]
    if fill or not (faults["gap"] or faults["duplicate"]):
        if length * frame.shape[1] > MAX_FILLED_CELLS:
            raise ValueError(
                f"Filling from {labels[0]} to {labels[-1]} takes {length} rows, beyond "
                f"the limit of {MAX_FILLED_CELLS} cells. Look for a mistyped time."
            )
        frame = frame.reindex(axis.span(0, length))
    if fill == "interpolate":
        frame = frame.interpolate(limit_area="inside")
    elif fill == "previous":
        frame = frame.ffill(limit_area="inside")
    return frame, faults
