"""Read two columns of numbers from a table as instruments, spreadsheets and people write it."""

import csv
import math
import os
import re
import unicodedata
from collections import Counter
from typing import NamedTuple

import numpy as np

from heatsweep.solver._kernel import Reals
from heatsweep.solver._text import read_text

MAX_BYTES = 32 * 2**20
# In order of trust: a comma may be a decimal mark, and a space may follow any separator.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_COMMENT = re.compile(r"#.*|^\s*(?:%|!|//).*")
_NUMBER_LIKE = re.compile(r"[+-]?[.,]?\d[\d.,' ]*(?:[eEdD][+-]?\d+)?")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eEdD][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_MISSING = re.compile(r"|[+-]?(?:nan|inf|infinity)|n/?a|null|none|-", re.IGNORECASE)


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_table(
    path: str | os.PathLike[str], *, columns: tuple[int, int] | None, decimal: str | None
) -> tuple[Reals, Reals]:
    """The frequencies and the values. Raises ValueError, naming the line, rather than guess."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', got {decimal!r}")
    text = read_text(path, max_bytes=MAX_BYTES, any_code_page=True)
    try:
        rows = _chosen_columns(_data_rows(text), columns)
        mark = decimal or _decimal_mark(rows)
        table = np.array([[_number(cell, mark, row.line) for cell in row.cells] for row in rows])
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None
    return table[:, 0], table[:, 1]


def _data_rows(text: str) -> list[_Row]:
    """The rows from the first that holds numbers on, without comments and blank rows."""
    # Spreadsheets write an error value with a "#", which must not pass for a comment.
    text = re.sub(r"#(?=N/A|[A-Z/0]{3,6}[!?])", "?", _plain(text))
    lines = [_COMMENT.sub("", line) for line in text.split("\n")]
    separator = _separator([line for line in lines if line.strip()][-200:])
    rows = [_Row(number, _split(line, separator)) for number, line in enumerate(lines, start=1)]
    rows = [row for row in rows if any(row.cells)]
    start = next((k for k, row in enumerate(rows) if _holds_data(row.cells)), None)
    if start is None:
        raise ValueError("found no row with two numbers, a frequency and a value of J")
    return rows[start:]


def _plain(text: str) -> str:
    """Without the typography of a word processor: odd spaces, dashes and invisible marks."""
    if text.isascii():
        return text
    plain = {"Zs": " ", "Pd": "-", "Cf": ""}
    table = {ord(c): plain.get(unicodedata.category(c), c) for c in set(text)}
    return text.translate(table | str.maketrans("−’", "-'"))


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    # A spreadsheet keeps a number as text by writing '1.5 or ="1.5".
    return [cell.strip().removeprefix("=").strip("\"'").strip() for cell in cells]


def _separator(lines: list[str]) -> str:
    """The most trusted separator that makes numbers of most lines."""

    def score(separator: str) -> int:
        rows = (_split(line, separator) for line in lines)
        # Split at its commas, "0,5 1,25" would have a cell "5 1", which is no number.
        return sum(sum(map(_is_number, cells)) >= 2 and _no_split_pair(cells) for cells in rows)

    scores = {separator: score(separator) for separator in _SEPARATORS}
    return next(key for key, value in scores.items() if 2 * value > max(scores.values()) - 1)


def _is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def _no_split_pair(cells: list[str]) -> bool:
    return not any(_NUMBER_LIKE.fullmatch(cell) and not _is_number(cell) for cell in cells)


def _holds_data(cells: list[str]) -> bool:
    """Whether a row is data, if only faulty data, and so must not be skipped as a title."""
    filled = [cell for cell in cells if cell]
    numbers = [bool(_NUMBER_LIKE.fullmatch(cell)) for cell in filled]
    return sum(numbers) >= 2 or numbers[0]


def _chosen_columns(rows: list[_Row], columns: tuple[int, int] | None) -> list[_Row]:
    if columns is None:
        filled = Counter(k for row in rows for k, cell in enumerate(row.cells) if _is_number(cell))
        used = sorted(k for k, count in filled.items() if 2 * count >= len(rows))
        if len(used) != 2:
            raise ValueError(
                f"expected two columns of numbers, the frequency and J, but found {len(used)}. "
                "Choose among more with columns=(0, 1), counted from 0. If commas are both the "
                "separator and the decimal mark, save the file with semicolons."
            )
        _refuse_strays(rows, used)
        columns = used[0], used[1]
    elif not _is_pair(columns):
        raise ValueError(f"columns must be two different numbers from 0 on, got {columns!r}")
    padding = [""] * (max(columns) + 1)
    return [_Row(line, [(cells + padding)[k] for k in columns]) for line, cells in rows]


def _is_pair(columns: object) -> bool:
    return (
        isinstance(columns, tuple | list)
        and len(columns) == 2
        and all(isinstance(k, int | np.integer) and 0 <= k < 10_000 for k in columns)
        and columns[0] != columns[1]
    )


def _refuse_strays(rows: list[_Row], used: list[int]) -> None:
    """A third number in a row means that a separator stands inside one of the two."""
    for line, cells in rows:
        if sum(map(_is_number, cells)) > len(used):
            raise ValueError(f"line {line} has more numbers than the other lines: {cells}")


def _decimal_mark(rows: list[_Row]) -> str:
    """The mark that the first telling number shows: 0,5 is one, but 1,500 is not."""
    doubtful = None
    for line, cells in rows:
        for cell in cells:
            marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
            if marks and "," in cell:
                doubtful = doubtful or (line, cell)
    if doubtful:
        raise ValueError(
            f"line {doubtful[0]}: the comma in {doubtful[1]!r} is ambiguous, a decimal mark or a "
            "thousands separator. Pass decimal=',' or decimal='.'."
        )
    return "."


def _number(cell: str, mark: str, line: int) -> float:
    if _MISSING.fullmatch(cell):
        raise ValueError(
            f"line {line}: a number is missing ({cell!r}). Fill it in or drop the row."
        )
    if not _NUMBER[mark].fullmatch(cell):
        raise ValueError(
            f"line {line}: {cell[:40]!r} is not a number with {mark!r} as its decimal mark. "
            "Correct it, or begin the line with '#' if it is a note."
        )
    digits = re.sub(rf"[^\d{mark}eEdD+-]", "", cell).replace(",", ".")
    value = float(digits.lower().replace("d", "e"))
    if not 0 <= value < math.inf:
        raise ValueError(f"line {line}: frequencies and J must be finite and not negative: {cell}")
    return value
