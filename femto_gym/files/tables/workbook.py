"""The rows of an Excel sheet, as text."""

import warnings
from pathlib import Path

from femto_gym.checks import InputError, check_known
from femto_gym.files.tables.delimited import check_cell_count
from femto_gym.files.tables.numbers import looks_numeric, unambiguous

Sheet = list[tuple[int, list[str]]]  # rows with their numbers


def read_sheet(path: Path, sheet: str | None) -> Sheet:
    """Read the rows of the named sheet, or else of the only sheet that has numbers in it."""
    try:
        sheets = _sheets(path, computed=True)
        name = _chosen(sheets, sheet)
        _refuse_uncomputed(sheets[name], _sheets(path, computed=False)[name])
    except (InputError, OSError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"not a readable xlsx workbook ({error})") from None
    return sheets[name]


def _sheets(path: Path, computed: bool) -> dict[str, Sheet]:
    """Read every sheet as text, with the results of formulas if `computed`, or else their text."""
    import openpyxl

    sheets: dict[str, Sheet] = {}
    cells = 0
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles, which are not read
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=computed).worksheets:
            sheet.reset_dimensions()  # writers declare any size
            rows = sheets[sheet.title] = []
            for number, row in enumerate(sheet.iter_rows(), 1):
                cells += max(10, len(row))
                check_cell_count(cells)
                rows.append((number, [_text(cell.value, cell.data_type) for cell in row]))
    return sheets


def _text(value: object, data_type: str) -> str:
    if value is None:
        return " " if data_type == "str" else ""  # a formula whose result is blank
    return unambiguous(value) if isinstance(value, float) else str(value)


def _chosen(sheets: dict[str, Sheet], sheet: str | None) -> str:
    if sheet is not None:
        check_known("sheet", [sheet], sheets)
        return sheet
    tables = [
        name
        for name, rows in sheets.items()
        if sum(looks_numeric(cell) for _, row in rows[:100] for cell in row) > 1
    ]
    if len(tables) > 1:
        raise InputError(f"it has tables on the sheets {', '.join(tables)}; name one as the sheet")
    return tables[0] if tables else next(iter(sheets))


def _refuse_uncomputed(values: Sheet, formulas: Sheet) -> None:
    """Refuse a formula whose result was never saved, as it would pass for an empty cell."""
    for (number, row), (_, written) in zip(values, formulas, strict=True):
        for column, (value, formula) in enumerate(zip(row, written, strict=True), 1):
            if not value and formula.startswith("="):
                raise InputError(
                    f"row {number}, column {column}: a formula with no saved result; open the "
                    "workbook in a spreadsheet and save it"
                )
