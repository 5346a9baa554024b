"""What a table from `bench` holds beyond a table from `compare`."""

import json

import pandas as pd

# The columns that the rows of a suite of several settings gain.
SETTING = "setting"
HELD_OUT = "held_out"
TUNED_FOR_SETTING = "tuned_for_setting"


def is_of_suite(table: pd.DataFrame) -> bool:
    """Return whether the table is from `bench`."""
    # A user's measure of the same name would hold floats.
    return "stored" in table and table["stored"].dtype == bool


def spans_settings(table: pd.DataFrame) -> bool:
    """Return whether the table has a suite's rows of several settings, which cannot be pooled."""
    return "stored" in table and SETTING in table and table[SETTING].nunique() > 1


def has_runs(table: pd.DataFrame) -> bool:
    """Return whether the table is from `bench`, and holds a method's separately trained runs."""
    return is_of_suite(table) and "run" in table and bool(table["run"].notna().any())


def suite_names(table: pd.DataFrame) -> "pd.Series[str]":
    """Return the name of each row's suite, or NaN for a row that is of no suite."""
    if "stored" not in table or "network_id" not in table:
        return pd.Series(None, index=table.index, dtype="str")
    return table["network_id"].astype("str").str.extract(r"^(.+)/\d+$")[0]


def suite_versus(table: pd.DataFrame) -> str | None:
    """Return the first policy that the user brought to a suite, or else the suite's own choice."""
    if not is_of_suite(table):
        return None
    brought = table["policy"][~table["stored"]]
    if len(brought):
        return str(brought.iloc[0])
    versus: str | None = json.loads(table.attrs.get("settings", "{}")).get("versus")
    return versus
