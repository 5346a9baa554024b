"""Step 2: check that a file's values are plausible as radio data.

A doubtful value is refused if it would draw users to its station, and warned of if it would only
keep them away. Each message names the option that settles it.
"""

import re

import numpy as np

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.checks import InputError
from femto_gym.files.links.meaning import stated
from femto_gym.files.links.measurements import Measurements
from femto_gym.files.links.options import LinkOptions
from femto_gym.files.links.quantities import QUANTITIES, UNITS
from femto_gym.files.links.value_columns import NEIGHBOUR, SLOTS_HINT
from femto_gym.files.messages import count, doubt, listing, option, option_picking, percent
from femto_gym.files.tables.clocks import SECOND
from femto_gym.files.tables.headings import key

SERVING_ONLY = "the log holds serving cells only, with no neighbours and no interference"
_APART_DB = 15
_NINES = 10.0 ** np.arange(3, 11) - 1
_MUCH_OF_A_TABLE = 0.1
_NOT_STATIONS = re.compile(
    r"(floor|building|room|space|run|seed|sample)(id|no|number)?|phoneid"
    r"|z|(altitude|height|distance|speed|accuracy)(m|kmh)?|class|frequency|channel|heading"
    r"|serving.*|cellid|pci|rnti"
    r"|(best|strongest|max|min|mean|avg|total)(rs[rsc]|si?nr|path|gain|loss|power|rate|cell).*"
)


def check_plausible(found: Measurements, options: LinkOptions) -> None:
    """Refuse or warn of repeated links, placeholders, odd columns and impossible values."""
    if options.repeats is None and found.station.shape == found.values.shape[1:]:  # a long table
        _check_repeats(found)
    strengths = found.strengths()
    all_measured = "none" in options.no_link_markers()[1]
    if not all_measured:
        strengths[_placeholders(found, strengths)] = np.nan
    if found.unpicked_columns:
        _check_columns(found, found.unpicked_columns, strengths[0])
    _check_possible(found, strengths)
    if not all_measured:
        _check_strengths(found, strengths, options)
    meaning = found.meaning
    # A radio map has a ratio of 0 wherever no ray arrives.
    is_in_decibels = (found.values < 0 if options.rows == "map" else found.values <= 0).any()
    if meaning.quantity == "sinr" and meaning.unit_is_default and not is_in_decibels:
        setting = option("unit", "linear")
        doubt(f"the SINR is read in dB, but may be a ratio; set {setting} to dB or linear")


def serving_only(found: Measurements, times: Ints) -> bool:
    """Tell whether a log has only each user's serving cell, and is no scan of cells in turn."""
    if found.shape[0] < 2 or found.values.shape[2] > 1:
        return found.shape[0] > 1 and np.isfinite(found.values).sum(axis=2).max() == 1
    rows = np.lexsort((times, found.user[:, 0]))
    rows = rows[found.station[rows, 0] >= 0]
    same_user = np.diff(found.user[rows, 0]) == 0
    times = times[rows]
    changes = np.flatnonzero(same_user & (np.diff(found.station[rows, 0]) != 0))
    # A clock of whole seconds gives some handovers the time of the row before.
    if (times[changes] == times[changes + 1]).sum() > len(rows) / 50:
        return False
    # A scan comes back to the stations that it leaves: after one row at each, or within seconds.
    links = found.links[rows, 0]
    order = np.argsort(links, kind="stable")
    back = (np.diff(links[order]) == 0) & np.isin(order[:-1], changes)
    brief = 3 * (np.diff(changes) == 1).sum() >= len(changes) and 2 * back.sum() > len(changes)
    soon = back & (np.diff(times[order]) <= 5 * SECOND)
    return not (brief or soon.sum() > max(9, 0.8 * len(changes)))


def _check_repeats(found: Measurements) -> None:
    links = found.links
    repeated = links >= 0
    repeated.flat[np.unique(links, return_index=True)[1]] = False
    if repeated.any():
        earlier = found.first((links == links[repeated][0])[None])[0].partition(",")[0]
        raise InputError(
            f"{found.first(repeated[None])[0]}: this link is in {earlier} too; "
            f"{found.if_not_repeats}for a log with repeated links, set {option('repeats', 'mean')} "
            "to mean or last, or play it over time with load_trace (--env mobile --trace)"
        )


def _placeholders(found: Measurements, strengths: Floats) -> Bools:
    """Flag the values that seem to stand for no link, and warn of each or refuse it.

    Such a value lies apart from the others. It fills much of the table, as 100 dBm may, or is a
    code such as 9999.
    """
    heard, quantity = np.isfinite(strengths), QUANTITIES[found.meaning.quantity]
    values, first, counts = np.unique(found.values[heard], return_index=True, return_counts=True)
    levels = strengths[heard][first]
    weakest, strongest = quantity.usual
    # However rare, one -200 dBm decides a makespan if its user has no other link.
    whole = (values % 1 == 0) | (levels.round(6) % 1 == 0)
    low = (levels <= quantity.floor) | np.isin(abs(values), _NINES)
    codes = low & (whole | (levels == min(levels, default=0)))
    apart = levels < min(levels[~codes], default=-np.inf) - _APART_DB
    codes &= apart | (whole & (levels < weakest))
    for index in np.flatnonzero(counts >= max(2, _MUCH_OF_A_TABLE * counts.sum())):
        codes[index] |= len(values) > 1 and _lies_apart(found, values, levels, counts, int(index))
    for index in sorted(np.flatnonzero(codes), key=lambda index: -counts[index])[:10]:
        filled = found.values == values[index]
        place, value = found.first(filled)
        message = (
            f"{percent(counts[index] / counts.sum())} of the values are {value}, unlike the rest, "
            f"first in {place}; if it means no link, set {option('no_link', value)}, and if it was "
            "measured, set it to none"
        )
        if levels[index] < strongest:
            doubt(message)
        elif (filled.any(axis=1) & (strengths < strongest).any(axis=1)).any():
            raise InputError(message)  # if it has a column to itself, the next check says so
    return np.isin(found.values, values[codes & (levels < strongest)])


def _lies_apart(
    found: Measurements, values: Floats, levels: Floats, counts: Ints, index: int
) -> bool:
    """Tell whether the value at `index` is so unlike the others that it must be a placeholder.

    `values` are a table's distinct values, `levels` their strengths, and `counts` how often each
    occurs.
    """
    weakest, strongest = QUANTITIES[found.meaning.quantity].usual
    level, rest = levels[index], np.delete(levels, index)
    far = level > rest.max() + _APART_DB or level < rest.min() - _APART_DB
    if not weakest <= level < strongest:
        return bool(far or level >= strongest)
    if counts[index] < 10 or len(rest) < 5:  # too few to tell, unless it is spelt like a code
        return bool(far and abs(round(values[index])) in _NINES)
    # A floor such as -110 dBm, or a 0 among decibels, shows only by how often it stands.
    at_floor = UNITS[found.meaning.unit].decibels and (level < rest.min() or values[index] == 0)
    often = counts[index] >= max(counts.sum() / 3, 5 * np.delete(counts, index).max())
    return bool(far or (at_floor and often))


def _check_columns(found: Measurements, titles: list[str], strengths: Floats) -> None:
    """Warn of a wide table's columns that are unlike links, and refuse any that is too strong."""
    weakest, strongest = QUANTITIES[found.meaning.quantity].usual
    values = found.values[0]
    heard = np.isfinite(strengths)
    full = heard.sum(axis=0) >= max(2, len(values) / 2)
    too_strong = full & ((strengths >= strongest) | ~heard).all(axis=0)
    too_weak = ((strengths < weakest) | ~heard).all(axis=0)
    like_labels = _like_labels(values, strengths, UNITS[found.meaning.unit].decibels)
    odd = full & (too_strong | too_weak | like_labels)
    odd |= [bool(_NOT_STATIONS.fullmatch(key(title))) for title in titles]
    measured = np.array([bool(says.sure and says.word) for says in map(stated, titles)])
    if measured.sum() > 1:  # beside "sinr_1" and "sinr_2", a "speed" is no link
        odd |= ~measured
    if not odd.any() or not heard[:, ~odd].any():
        return
    names = listing([titles[column] for column in np.flatnonzero(odd)])
    remedy = f"pick the links with {option_picking('columns', links=_pattern(titles, odd))}"
    if "serv" in names.casefold() and any(NEIGHBOUR.search(key(title)) for title in titles):
        remedy = f"a serving or neighbour cell is no one station, and needs its id: {SLOTS_HINT}"
    if too_strong.any():
        noun = QUANTITIES[found.meaning.quantity].noun
        raise InputError(f"unlike the other columns, {names} cannot hold a {noun}; {remedy}")
    doubt(f"{names}: read as links, but unlike the other columns; {remedy}")


def _like_labels(values: Floats, strengths: Floats, decibels: bool) -> Bools:
    """Flag columns of whole numbers that count the rows, lie far off, or stand among fractions."""
    heard = np.isfinite(strengths)
    whole: Bools = ((values == np.round(values)) | ~heard).all(axis=0)
    like = np.zeros_like(whole)
    if len(values) < 5 or values.shape[1] < 3:
        return like
    low = np.where(heard, strengths, np.inf).min(axis=0)
    high = np.where(heard, strengths, -np.inf).max(axis=0)
    for column in np.flatnonzero(whole):
        cells = values[:, column]
        counting = cells[0] in (0, 1) and (cells == cells[0] + np.arange(len(cells))).all()
        below, above = np.delete(low, column).min(), np.delete(high, column).max()
        far = not decibels and (low[column] > above + 30 or high[column] < below - 30)
        few = whole.sum() == 1 and 1 < len(np.unique(cells)) <= len(cells) / 4
        like[column] = counting or far or few
    return like


def _pattern(titles: list[str], odd: Bools) -> str:
    """Write a pick of the columns that are not `odd`, for a message."""
    sound = [title for title, is_odd in zip(titles, odd, strict=True) if not is_odd]
    start = re.sub(r"(\d+|.)$", "", sound[0])
    if start != "column " and [t for t in titles if t.startswith(start)] == sound and sound[1:]:
        return f"{start}*"
    picks = [title.removeprefix("column ") for title in sound]
    return ",".join(picks if len(picks) <= 8 else [*picks[:4], "..."])


def _check_possible(found: Measurements, strengths: Floats) -> None:
    quantity, unit = QUANTITIES[found.meaning.quantity], UNITS[found.meaning.unit]
    negative = (found.values < 0) & (not unit.decibels)
    wrong = negative | (strengths > quantity.strongest) | (strengths == np.inf)
    if wrong.any():
        place, value = found.first(wrong)
        example = "power" if negative[wrong][0] else ""
        raise InputError(
            f"{place}: {value} cannot be a {quantity.noun} in {unit.symbol}; set "
            f"{option('quantity', example)} or {option('unit')}, or if it means no link, "
            f"{option('no_link', value)}"
        )


def _check_strengths(found: Measurements, strengths: Floats, options: LinkOptions) -> None:
    quantity, unit = QUANTITIES[found.meaning.quantity], UNITS[found.meaning.unit]
    strong = strengths >= quantity.usual[1]
    if not strong.any():
        return
    place, value = found.first(strong)
    side = "above" if quantity.sign > 0 else "below"
    limit = f"{quantity.sign * quantity.usual[1]:g} {UNITS[quantity.units[0]].symbol}"
    others = " or ".join(UNITS[name].symbol for name in quantity.units if UNITS[name] != unit)
    message = (
        f"{place}: {value} {unit.symbol} is a {quantity.noun} at or "
        f"{side} {limit}, which is implausible ({count(int(strong.sum()), 'value')} in all); set "
        f"{option('unit')} if the file is in {others}, or {option('no_link')} to the value that "
        "means no link, or to none if all were measured"
    )
    if 2 * strong.sum() > np.isfinite(strengths).sum() and options.unit is None:
        raise InputError(message)
    doubt(message)
