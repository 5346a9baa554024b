"""Tables as versioned CSV, and as records for JSON."""

import math
import re
from os import PathLike
from pathlib import Path

import pandas as pd

from femto_gym import InputError
from femto_gym.support.atomic import write_atomically
from femto_gym.support.text import naming
from femto_gym.support.versioned import VERSIONS

# A spreadsheet would run such text as a formula, unless an apostrophe comes first.
_NEEDS_APOSTROPHE = re.compile(r"[=+\-@\t\r']")
_TEXT_COLUMNS = ("policy", "network", "outside_training")


def write_results(table: pd.DataFrame, path: Path) -> None:
    """Write the table to a CSV file, whole or not at all."""
    write_atomically(path, results_csv(table))


def results_csv(table: pd.DataFrame) -> str:
    """Return the table as CSV, with a column `format_version` and no text that is a formula."""

    def as_text(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and _NEEDS_APOSTROPHE.match(cell) else cell

    columns = table.select_dtypes(exclude=["number", "bool"]).columns
    texts = {name: table[name].map(as_text) for name in columns}
    stored = table.assign(**texts).rename(columns=as_text)
    stored["format_version"] = VERSIONS["results"]
    return stored.to_csv(index=False, lineterminator="\n")


def read_results(path: str | PathLike[str]) -> pd.DataFrame:
    """Return the table in a CSV file that a command or `save_report` wrote, with its text intact.

    Raises:
        InputError: If the file cannot be read, or is no results file of a known version.
    """
    with naming(path) as file:
        try:
            text = dict.fromkeys(_text_columns(pd.read_csv(file, nrows=0).columns), str)
            table = pd.read_csv(file, dtype=text, keep_default_na=False, na_values=[""])
        except ValueError as error:
            raise InputError(f"not a femto-gym results file ({error})") from None
        if "format_version" not in table or (table.format_version != VERSIONS["results"]).any():
            raise InputError(f"not a femto-gym results file of version {VERSIONS['results']}")
    table = table.drop(columns="format_version").rename(columns=lambda name: name.removeprefix("'"))
    if "outside_training" in table:
        table["outside_training"] = table["outside_training"].fillna("")
    return table.map(lambda cell: cell.removeprefix("'") if isinstance(cell, str) else cell)


def _text_columns(header: "pd.Index[str]") -> list[str]:
    """Return the columns that hold names, even where a name looks like a number.

    In a comparison, `user`, `station`, `run` and `setting` can only be the user's own measures.
    """
    names = list(_TEXT_COLUMNS)
    if "policy" not in header:
        names += ["user", "station"]
    if "stored" in header:
        names += ["run", "setting"]
    return names


def records(table: pd.DataFrame) -> list[dict[str, object]]:
    """Return a dict for each row, with None for NaN and infinity, which JSON lacks."""
    return [
        {
            str(name): None if pd.isna(cell) or cell in (math.inf, -math.inf) else cell
            for name, cell in row.items()
        }
        for row in table.to_dict("records")
    ]
