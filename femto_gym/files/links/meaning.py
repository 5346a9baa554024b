"""Step 1: what the values are, from the options and from what their headings say."""

import re
from typing import NamedTuple

from femto_gym.checks import InputError
from femto_gym.files.links.options import LinkOptions
from femto_gym.files.links.quantities import QUANTITIES, UNITS, quantity_of, unit_name
from femto_gym.files.messages import doubt, option
from femto_gym.files.tables.numbers import FULL_WIDTH

# Words that no station would be named by, and then ordinary ones.
_TERMS = {
    **dict.fromkeys(("rsrp", "rssi", "rscp", "rss"), "power"),
    **dict.fromkeys(("sinr", "snr", "rssnr"), "sinr"),
    **dict.fromkeys(("throughput", "bitrate", "datarate", "goodput"), "rate"),
    "pathloss": "loss",
    "pathgain": "gain",
}
WORDS = _TERMS | {name: name for name in QUANTITIES} | {"signal": "power"}
_QUALIFIERS = "rx|received|dl|ul|downlink|uplink|ss|lte|nr|avg|mean|path|channel|service|strength"
_SLOTS = "serving|neighbou?r"
_JOINED = re.compile(rf"(?:{_QUALIFIERS}|{_SLOTS})*({'|'.join(WORDS)})({'|'.join(UNITS)})?s?")
_OF_SOMETHING_ELSE = re.compile(r"(tx|transmit).?power|^noise|packet.?loss|error.?rate|m/s")
_SHORT_UNITS = ("s", "ms", "us", "ns", "w", "mw", "linear")
_ENDS_IN_A_UNIT = re.compile(rf"[\W_]({'|'.join(_SHORT_UNITS)})[)\]]?$")
_BRACKETED = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$")


class Stated(NamedTuple):
    """What a heading says about the values under it.

    Attributes:
        word: The word that names a quantity, such as "rsrp".
        unit: The unit, as a key of `UNITS`.
        sure: Whether these cannot be part of a name, as the "W" of "hill (W)" can.
        bare: Whether the heading says nothing else, and so names no station.
    """

    word: str | None = None
    unit: str | None = None
    sure: bool = False
    bare: bool = False

    @property
    def quantity(self) -> str | None:
        """The quantity that the unit implies, or else the one that the word names."""
        return quantity_of(self.unit) or WORDS.get(self.word or "")


class Meaning(NamedTuple):
    """What a file's values are, as keys of `QUANTITIES` and `UNITS`."""

    quantity: str
    unit: str
    unit_is_default: bool = False


def stated(heading: str) -> Stated:
    """Find the quantity and the unit that a heading, or an array's name, speaks of."""
    heading = heading.translate(FULL_WIDTH)
    text = unit_name(heading)
    words: list[str] = []
    others = []
    for token in re.findall(r"[a-z]+|\d+", text):
        if joined := _JOINED.fullmatch(token):
            words += filter(None, joined.groups())
        elif token in UNITS:
            words.append(token)
        elif not re.fullmatch(_QUALIFIERS, token):
            others.append(token)
    if others and not WORDS.keys() & words and not _ENDS_IN_A_UNIT.search(text):
        words = [word for word in words if word not in _SHORT_UNITS]  # "MS 1" and "W2" are names
    if _OF_SOMETHING_ELSE.search(text) and not _TERMS.keys() & words:
        return Stated()
    word = min((w for w in words if w in WORDS), key=list(WORDS).index, default=None)
    unit = min((w for w in words if w in UNITS), key=_SHORT_UNITS.__contains__, default=None)
    unit = None if unit == "s" and word in _TERMS else unit  # s_rsrp is the serving cell's
    bracketed = re.search(r"[(\[]([mnuµμ]s|mW)[)\]]", heading)
    sure = word in _TERMS or bool(bracketed) or unit not in (None, *_SHORT_UNITS)
    return Stated(word, unit, sure, bare=word is not None and not others)


def without_unit(heading: str) -> str:
    """Return the name in a heading such as "macro (Mbps)", without its bracketed unit."""
    bracketed = _BRACKETED.search(heading.translate(FULL_WIDTH))
    if bracketed and unit_name(bracketed[1].strip()) in UNITS:
        return heading[: bracketed.start()] or heading
    return heading


def asked_quantity(options: LinkOptions) -> str | None:
    """Return the quantity that the options name or imply by their unit, or None."""
    return options.quantity or quantity_of(options.unit)


def settle_meaning(says: Stated, options: LinkOptions) -> Meaning:
    """Decide the values' quantity and unit, from what their heading `says` and from the options.

    An option may overrule a heading's word, though not its unit. A default overrules neither.
    """
    quantity = asked_quantity(options) or says.quantity
    stated_unit = says.unit
    if stated_unit == "db" and quantity == "power" and says.quantity in (None, "power"):
        stated_unit = None  # "RSSI (dB)" does not say relative to what
    if options.unit and stated_unit and options.unit != stated_unit:
        given, written = UNITS[options.unit].symbol, UNITS[stated_unit].symbol
        raise InputError(f"unit is {given}, but the header says {written}")
    unit = options.unit or stated_unit
    if quantity is None and unit is not None:
        setting = option("quantity", "sinr, loss or gain")
        raise InputError(f"the values are in {UNITS[unit].symbol}; set {setting}")
    if quantity == "rate" and unit is None and options.quantity is None:
        setting = option("unit", "Mbps")
        raise InputError(f"the header speaks of a rate; set quantity and {setting}")
    quantity = quantity or "time"
    noun, units = QUANTITIES[quantity].noun, QUANTITIES[quantity].units
    if unit is not None and unit not in units:
        source = "unit is" if options.unit else "the header says"
        symbols = ", ".join(UNITS[name].symbol for name in units)
        raise InputError(
            f"{source} {UNITS[unit].symbol}, but with quantity {quantity} "
            f"the unit must be one of {symbols}"
        )
    if says.quantity not in (None, quantity):
        doubt(f"the header says {says.word}, but as quantity asks it is read as {noun}")
    return Meaning(quantity, unit or units[0], unit is None)
