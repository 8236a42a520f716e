"""Converts between local times and Unix seconds, a column at a time."""

from datetime import tzinfo

import numpy as np
import polars as pl

from stp.formats.frames import Flags, Floats
from stp.model import Clock
from stp.model.traffic import zone_key, zone_offsets


def offsets_at(times: Floats, zone: tzinfo | None) -> Floats:
    changes, offsets = zone_offsets(zone_key(zone))
    return np.array(offsets, float)[np.searchsorted(changes, times, "right")]


def from_local(local: Floats, zone: tzinfo | None) -> tuple[Floats, Flags]:
    """Returns the Unix seconds of local times, and whether a change of daylight saving repeats or skips each."""
    changes, offsets = map(np.array, zone_offsets(zone_key(zone)))
    era = np.searchsorted(changes + np.maximum(offsets[:-1], offsets[1:]), local, "right")
    unclear_from = np.append(changes + np.minimum(offsets[:-1], offsets[1:]), np.inf)
    return local - offsets[era], local >= unclear_from[era]


def spelled(times: Floats, clock: Clock) -> pl.Series:
    """Spells the times as `clock.spell` does, with null for NaN."""
    whole = pl.Series(times, nan_to_null=True).cast(pl.Int64)
    if clock.spelling != "date":
        different = whole.drop_nulls().unique().to_list()
        texts = {time: clock.spell(time) for time in different}
        return whole.replace_strict(texts, default=None, return_dtype=pl.String) if texts else whole.cast(pl.String)
    offsets = offsets_at(times, clock.zone)
    local = pl.Series(1_000 * (times + offsets), nan_to_null=True).cast(pl.Int64).cast(pl.Datetime("ms"))
    has_offset = from_local(times + offsets, clock.zone)[1] | clock.with_offset
    shown = pl.Series(np.where(has_offset, offsets, np.nan), nan_to_null=True).cast(pl.Int64)
    endings = {offset: _offset_text(offset) for offset in shown.drop_nulls().unique().to_list()}
    text = local.dt.to_string(clock.pattern)
    return text + shown.replace_strict(endings, default="", return_dtype=pl.String).fill_null("") if endings else text


def _offset_text(seconds: int) -> str:
    return f"{'-' if seconds < 0 else '+'}{abs(seconds) // 3_600:02}:{abs(seconds) // 60 % 60:02}"
