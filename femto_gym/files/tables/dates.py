"""Dates as people and servers write them, read only where a file leaves no doubt of their order."""

import re
from collections.abc import Collection
from datetime import datetime

# Each is tried on a date's words and numbers alone, so any punctuation fits.
_FORMS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y"),
    *("%y %m %d", "%d %m %y", "%m %d %y"),
    *("%Y %b %d", "%d %b %Y", "%b %d %Y", "%d %b %y"),
)
_IDLE_WORDS = {"mon", "tue", "wed", "thu", "fri", "sat", "sun", "st", "nd", "rd", "th", "at", "of"}


def iso_dates(dates: Collection[str]) -> dict[str, str] | None:
    """Spell each of a file's `dates` as year-month-day.

    Returns:
        Each date's new spelling, or None unless just one reading fits them all. So 01/05/2024 is
        read beside 13/05/2024, and not beside 02/05/2024 alone.
    """
    words = {date: _words(date) for date in dates}
    readings: list[dict[str, str]] = []
    for form in _FORMS:
        try:
            reading = {date: f"{datetime.strptime(words[date], form):%Y-%m-%d}" for date in dates}
        except ValueError:
            continue
        if reading not in readings:
            readings.append(reading)
    return readings[0] if len(readings) == 1 else None


def _words(date: str) -> str:
    """Reduce "Wednesday, 1st May 2024" to "1 may 2024"."""
    words = [
        word[:3] if word.isalpha() else word for word in re.findall(r"[a-z]+|\d+", date.lower())
    ]
    return " ".join(word for word in words if word not in _IDLE_WORDS)
