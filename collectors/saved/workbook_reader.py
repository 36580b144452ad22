"""A program that turns the workbook on standard input into JSON: each visible sheet as CSV, by name."""

import contextlib
import csv
import io
import json
import sys
from datetime import timedelta

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_MOST_MEMORY = 2 * 2**30


def _cell(value: object) -> object:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e19:
        return int(value)
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.3f} s"
    return " ".join(value.split()) if isinstance(value, str) else value


def main(most_characters: int) -> None:
    # Windows has no such limits, and elsewhere a lower one may be in force already.
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = {}
    for sheet in workbook.sheets_metadata:
        if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet:
            cells, text = workbook.get_sheet_by_name(sheet.name), io.StringIO()
            if cells.start is None:
                continue
            text.write("\n" * cells.start[0])  # So that a message's line is the sheet's row.
            csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in cells.to_python())
            if (most_characters := most_characters - text.tell()) < 0:
                sys.exit("The workbook is too large.")
            sheets[sheet.name] = text.getvalue()
    json.dump(sheets, sys.stdout)


if __name__ == "__main__":
    main(int(sys.argv[1]))
