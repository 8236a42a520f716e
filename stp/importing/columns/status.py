"""Recognises the column that says what became of each booking, and what its values mean."""

import re

import numpy as np
import polars as pl

from stp.formats.frames import Flags
from stp.importing.columns.layout import Layout
from stp.importing.columns.values import LogColumn

_CANCELLED = re.compile(
    r"cancel|\b(canc|cancl|cncl|cnl|cx|cxl|cxld|canx|void(ed)?|withdrawn|revoked|called off|aborted|deleted)\b"
    r"|storn|abgesagt|absage|abbestellt|abgebrochen|zurückgezogen|gelöscht|\b(ge)?ann?ul|disdett|avbok|avbest|afbest|aflyst"
    r"|kansell|peru(ute)?ttu|odwołan|zrušen|lemond|törölve|iptal|otkazan|отмен|скасов|ακυρ|batal|hủy|huỷ"
    r"|キャンセル|取消|取り消|취소|ملغ|בוטל|מבוטל"
)
_NO_SHOW = re.compile(
    r"no ?show|\bns\b|nicht (erschienen|angetroffen)|fehlfahrt|no present|non présent|niet verschenen"
)
_NEGATED = re.compile(
    r"\b(not|non|no|nicht|kein|keine|niet|nie|não|sin|ikke|inte|ej) (cancel|storn|abges|(ge)?ann?ul)|\buncancel"
)
_DONE = re.compile(
    r"complet|finish|perform|\b(done|served|fulfilled)\b|durchgeführt|abgeschlossen|gefahren|erledigt|termin[eé]"
)
_YES = ("1", "1.0", "true", "t", "yes", "y", "x", "ja", "j", "wahr", "oui", "si", "sí", "sim", "tak")
_NO = ("0", "0.0", "false", "f", "no", "n", "nein", "falsch", "non", "não", "nee", "nie")

_STATUS_STEMS = "status|statut|estado|статус|ステータス|状態|状况|状态|상태"
_LIKE_STEMS = "state|stato|zustand|outcome|result|ergebnis|disposition|situa|durum|état|etat"
_MOST_STATUSES = 40


def find_status(layout: Layout) -> None:
    """Offers the role to a column that marks bookings as cancelled, or else to one that is merely called a status."""
    columns = layout.unused(
        lambda column: not column.has("pay|invoice|bill|refund|zahlung|rechnung|fee$|policy|member")
    )
    named = [column for column in columns if column.has(_STATUS_STEMS)]
    alike = [column for column in columns if column.has(_LIKE_STEMS, "stav stan tila") or _is_flag(column)]
    by_values = [column for column in columns if _holds_statuses(column)]
    layout.offer("status", (column for column in (*named, *alike, *by_values) if _has_cancelled(layout, column)))
    layout.offer("status", (column for column in (*named, *by_values) if 1 < len(set(column.cells)) <= _MOST_STATUSES))


def cancelled_rows(layout: Layout) -> Flags:
    column = layout.roles["status"]
    return _rows_with(layout, [cell for cell in _values(layout, column) if _means_cancelled(column, cell)])


def no_show_rows(layout: Layout) -> Flags:
    values = _values(layout, layout.roles["status"])
    return _rows_with(layout, [cell for cell in values if _NO_SHOW.search(_words(cell))])


def tally(layout: Layout, rows: Flags) -> str:
    """Lists the statuses of these rows, the most common first, each with its number of rows."""
    cells = _cells(layout, layout.roles["status"]).filter(rows).fill_null("empty").rename("status")
    counts = cells.value_counts().sort("count", "status", descending=[True, False])
    return ", ".join(f"{cell} ({count:,})" for cell, count in counts.head(8).iter_rows()) + ", …" * (len(counts) > 8)


def _words(cell: str) -> str:
    """Returns a status in lower case, with a space between its words, however they were joined."""
    return re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell.replace("İ", "I")).casefold())


def _is_flag(column: LogColumn) -> bool:
    """Tells whether the column says yes or no under a heading such as `Cancelled?`."""
    is_named_so = _CANCELLED.search(_words(column.heading)) and not column.has("able|allow|insur|free|bar$", "can may")
    return bool(is_named_so) and column.mostly(lambda cell: cell.casefold() in _YES + _NO)


def _holds_statuses(column: LogColumn) -> bool:
    """Tells whether most of the column's cells are known statuses, among them one for a completed trip."""
    if len(different := set(column.cells)) > _MOST_STATUSES:
        return False
    done = {cell for cell in different if _DONE.search(_words(cell))}
    undone = {cell for cell in different if _CANCELLED.search(_words(cell)) or _NO_SHOW.search(_words(cell))}
    return bool(done) and column.mostly((done | undone).__contains__)


def _means_cancelled(column: LogColumn, cell: str) -> bool:
    if cell.casefold() in _YES:
        return _is_flag(column) and not _NEGATED.search(_words(column.heading))
    words = _words(cell)
    return bool(_CANCELLED.search(words)) and not (_NEGATED.search(words) or _NO_SHOW.search(words))


def _has_cancelled(layout: Layout, column: LogColumn) -> bool:
    if len(set(column.cells)) > _MOST_STATUSES:
        return False
    return any(_means_cancelled(column, cell) for cell in _values(layout, column))


def _cells(layout: Layout, column: LogColumn) -> pl.Series:
    return layout.frame.columns[column.position]


def _values(layout: Layout, column: LogColumn) -> list[str]:
    return _cells(layout, column).drop_nulls().unique().to_list()


def _rows_with(layout: Layout, values: list[str]) -> Flags:
    return np.asarray(_cells(layout, layout.roles["status"]).is_in(values).fill_null(False).to_numpy(), bool)
