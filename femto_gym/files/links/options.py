"""What a caller may say about a file of links. docs/files.md explains each."""

import math
from dataclasses import asdict, dataclass, fields
from numbers import Real
from typing import Any

from femto_gym.checks import InputError, one_of, real_number
from femto_gym.files.links.quantities import QUANTITIES, UNITS, unit_name
from femto_gym.files.tables.choice import Choice, checked_choice
from femto_gym.files.tables.numbers import looks_numeric, parse_number
from femto_gym.generation.settings import ScenarioSettings
from femto_gym.radio import Band
from femto_gym.support.fields import set_fields

NoLink = float | str | list[float | str] | tuple[float | str, ...]
LINK_ROLES = ("links", "user", "station", "value")
POWERS = ("macro_power_dbm", "femto_power_dbm")


@dataclass(frozen=True, kw_only=True)
class LinkOptions:
    """The options that say how to read a file of links. `load_network` explains each."""

    quantity: str | None = None
    unit: str | None = None
    rows: str | None = None
    columns: Choice | None = None
    no_link: NoLink | None = None
    repeats: str | None = None
    drop_unlinked: bool = False
    sheet: str | None = None
    variable: str | None = None
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.unit is not None:
            spelt = unit_name(str(self.unit))
            symbols = [unit.symbol for unit in UNITS.values()]
            set_fields(self, unit=spelt if spelt in UNITS else one_of("unit", self.unit, symbols))
        choices = {"rows": ("users", "stations", "map"), "repeats": ("mean", "last")}
        for name, allowed in ({"quantity": tuple(QUANTITIES)} | choices).items():
            if getattr(self, name) is not None:
                one_of(name, getattr(self, name), allowed)
        if not isinstance(self.drop_unlinked, bool):
            raise InputError(f"drop_unlinked must be true or false, not {self.drop_unlinked!r}")
        checked_choice(self.columns, LINK_ROLES)

    @property
    def opening(self) -> dict[str, str | None]:
        """The options that are for opening the file, by name."""
        return {name: getattr(self, name) for name in ("sheet", "variable", "encoding", "decimal")}

    def no_link_markers(self) -> tuple[list[float], frozenset[str]]:
        """Split `no_link` into the numbers and the words that stand for no link."""
        given = self.no_link if isinstance(self.no_link, list | tuple) else [self.no_link]
        parts = [part.strip().casefold() for each in given for part in _written(each)]
        numbers = [parse_number(part, ".") for part in parts if looks_numeric(part)]
        return numbers, frozenset(part for part in parts if not looks_numeric(part))


@dataclass(frozen=True, kw_only=True)
class Radio:
    """The settings that turn a file's values into service times. None is the default."""

    packet_bits: float | None = None
    bandwidth_hz: float = Band.bandwidth_hz
    noise_dbm_per_hz: float = Band.noise_dbm_per_hz
    macro_power_dbm: float | None = None
    femto_power_dbm: float | None = None

    @property
    def band(self) -> Band:
        """The bandwidth and the noise, as one value."""
        return Band(self.bandwidth_hz, self.noise_dbm_per_hz)

    @property
    def bits(self) -> float:
        """The size of a user's packet."""
        given = self.packet_bits
        return 8000.0 if given is None else real_number("packet_bits", given, 1, 1e15)

    @property
    def sent_dbm(self) -> list[float]:
        """The power that a macro cell sends, and the power that a femtocell sends."""
        given = {name: value for name, value in asdict(self).items() if value is not None}
        powers = {name: given.get(name, getattr(ScenarioSettings, name)) for name in POWERS}
        return [real_number(name, power, -100, 100) for name, power in powers.items()]


RADIO_SETTINGS = tuple(field.name for field in fields(Radio))


def take_radio(options: dict[str, Any]) -> Radio:
    """Take the `band` and the other settings of the radio out of a loader's keyword arguments."""
    band = asdict(options.pop("band", Band()))
    return Radio(**band | {name: options.pop(name) for name in RADIO_SETTINGS if name in options})


def _written(marker: float | str | None) -> list[str]:
    """Write a marker of no link as text. "100,-200" holds two markers, and "0,5" one."""
    if isinstance(marker, str):
        return [marker] if looks_numeric(marker) else marker.split(",")
    if marker is None:
        return []
    is_nan = isinstance(marker, Real) and math.isnan(marker)
    return ["nan" if is_nan else repr(real_number("no_link", marker))]


def refuse_if_set(settings: LinkOptions | Radio, names: tuple[str, ...], subject: str) -> None:
    """Refuse any of the settings in `names` that was set, as it does not apply to `subject`."""
    for field in fields(settings):
        if field.name in names and getattr(settings, field.name) != field.default:
            raise InputError(f"{field.name} does not apply to {subject}")
