"""Step 1: which columns of numbers hold the values, by the quantities that their headings name."""

import re
from collections import Counter

import numpy as np

from femto_gym.checks import InputError
from femto_gym.files.links.meaning import WORDS, Stated, asked_quantity, stated
from femto_gym.files.links.options import LinkOptions
from femto_gym.files.messages import doubt, listing, option, option_picking
from femto_gym.files.tables.choice import pick_of
from femto_gym.files.tables.headings import USERS, key
from femto_gym.files.tables.numbers import looks_numeric
from femto_gym.files.tables.table import Table

_DIGIT = re.compile(r"\d")
SLOTS_HINT = f"where a row lists several cells, set {option('columns', 'station=A,C value=B,D')}"
NEIGHBOUR = re.compile(r"neigh|^n[bc]?r?(\d|$|cell|rs|sinr)|nbr")  # in a heading's key
_CARRIER = "(e|nr|u)?arfcn|freq(uency)?|carrier"
_CODE, _NAME = "pci(?!d)|bssid|cid|eci|nci(?!d)", "cell|enb|gnb|station|bs|ap|id"
_FILLER = re.compile(rf"{_NAME}|phys(ical)?|serv(ing)?|^l3|lte|^nr|ss|rx|dl|dbm?$")


def value_column(table: Table, names: list[int], options: LinkOptions) -> int:
    """Find the column of a long table's values. `names` are its user and station columns."""
    if (column := table.find(["value"])) is not None:
        return column
    others = [c for c in table.filled if c not in names and (table.keys[c] or not table.header)]
    says = {column: stated(table.title(column)) for column in others}
    # A measure whose numbers are miswritten is refused, not passed over for another.
    tests = {c: _DIGIT.search if says[c].sure else looks_numeric for c in others}
    others = [c for c in others if any(map(tests[c], set(table.column(c))))] or others
    asked = asked_quantity(options)
    fitting = [c for c in others if asked and says[c].quantity == asked]

    def rank(column: int) -> int:
        said = says[column]
        if said.quantity == "time" and (column < min(names) or table.keys[column] == "time"):
            return 4 if column < min(names) and _never_falls(table, column) else 3  # a stamp?
        if said.word in ("rsrp", "power", "rate", "throughput", "time"):
            return 0
        if said.unit == "dbm" or "value" in table.keys[column]:
            return 1
        return 2 if said.quantity else 4

    best = min(map(rank, fitting or others), default=0)
    likely = [column for column in fitting or others if rank(column) == best]
    if len(likely) != 1:
        raise InputError(
            f"one column must hold the values (found {listing(table.titles(likely)) or 'none'}); "
            f"name it in {option('columns', 'value=HEADING')}, or a wide table's as links"
        )
    rivals = [c for c in others if says[c].sure and says[c].quantity != "time"]
    if says[likely[0]].quantity == "time" and rivals and not asked:
        doubt(
            f"{table.title(likely[0])} is read as the service time; if it is a time stamp, set "
            f"{option_picking('columns', value=pick_of(table, rivals[:1]))}"
        )
    return likely[0]


def _never_falls(table: Table, column: int) -> bool:
    if not all(map(looks_numeric, filter(None, set(table.column(column))))):
        return True  # clock times
    return not (np.diff(table.numbers([column], optional=True)[:, 0]) < 0).any()


def link_columns(
    table: Table, links: list[int], label: list[int], options: LinkOptions, picked: bool
) -> tuple[list[int], list[Stated]]:
    """Keep those of a wide table's `links` that hold one quantity.

    `label` names the rows, and `picked` says that the user chose `links`.

    Returns:
        The columns that are kept, and what the heading of each one says.
    """
    if not table.header:
        return links, [Stated()] * len(links)
    says = {column: stated(table.header[column]) for column in links}
    asked = asked_quantity(options)
    sure = [said for said in says.values() if said.sure]
    quantities = _rival_quantities(list(says.values()), None if picked else asked)
    if len(quantities) > 1:
        if picked or asked not in quantities:
            spoken_of = [said.quantity for said in says.values()]
            commonest = max(quantities, key=spoken_of.count)
            raise InputError(
                f"the headings speak of {' and '.join(quantities)}; pick one by "
                f"{option('quantity', commonest)}, or its {option('columns', 'links=...')}"
            )
        links = [column for column in links if says[column].quantity == asked]
        return links, [says[column] for column in links]
    if sure:  # which speaks for the columns that say nothing
        first = max(sure, key=lambda said: said.unit is not None)
        agree = {c: s for c, s in says.items() if s.unit and s.quantity == first.quantity}
        return links, [agree.get(column, first) for column in links]
    # An ordinary word or a short unit may be part of a name, unless every heading has it.
    shared = {said.quantity for said in says.values()}
    if len(links) > 1 and len(shared - {None}) == len(shared) == 1 and asked in (None, *shared):
        return links, list(says.values())
    corner = stated(table.header[label[0]]) if label else Stated()
    on_corner = corner.sure and corner.word != "time" and table.holds_text(label[0])
    return links, [corner if on_corner else Stated()] * len(links)


def _rival_quantities(says: list[Stated], asked: str | None) -> list[str]:
    """List the quantities that a wide table's headings speak of, sorted by name.

    An ordinary word such as "gain" may be part of a station's name. Beside a heading that is sure,
    it still counts if it was `asked` for, or if it is a loss or gain that heads several columns.
    """
    quantities = {said.quantity for said in says if said.sure and said.quantity}
    if quantities:
        for quantity, n_columns in Counter(said.quantity for said in says).items():
            is_repeated = quantity in ("loss", "gain") and n_columns > 1
            if quantity and (quantity == asked or is_repeated):
                quantities.add(quantity)
    return sorted(quantities)


def slots(table: Table, options: LinkOptions) -> tuple[list[int], list[int]]:
    """Find the columns of ids and of values, where rows list a serving cell and neighbours."""
    ids, carriers = _labelled(table, _NAME) | _labelled(table, _CODE), _labelled(table, _CARRIER)
    asked = asked_quantity(options)
    words = (word for word in WORDS if WORDS[word] != "time" and asked in (None, WORDS[word]))
    values = max(
        (_labelled(table, word) for word in words), key=lambda v: len(ids.keys() & v), default={}
    )
    used = [slot for slot in values if slot in ids]
    serving = used and "serv" in table.keys[ids[used[0]]]
    is_wide = any(slot not in ids and not NEIGHBOUR.search(slot) for slot in values)
    is_stated = asked or any(stated(table.header[values[slot]]).word for slot in used)
    if not is_stated or (len(used) < 2 and (is_wide or not serving)):
        return [], []
    stations = [[ids[slot]] for slot in used]
    # A PCI names a cell only on its carrier.
    if used[0] in carriers and len({*table.rows[:, [*carriers.values()]].flat} - {""}) > 1:
        stations = [[carriers.get(slot, carriers[used[0]]), ids[slot]] for slot in used]
        if not carriers.keys() >= {*used}:
            doubt(f"the neighbours are taken to be on the row's {table.title(carriers[used[0]])}")
    return [column for slot in stations for column in slot], [values[slot] for slot in used]


def _labelled(table: Table, word: str) -> dict[str, int]:
    """Map the rest of each heading that has `word` to its column: "n1" for n1_pci or "N1 RSRP"."""
    found: dict[str, int] = {}
    for column, heading in enumerate(table.header):
        text = key(re.split(r"[(\[]", heading)[0])
        if re.search(word, text) and text not in (*USERS, "id"):
            found.setdefault(_FILLER.sub("", re.sub(word, "", text, count=1)), column)
    return found
