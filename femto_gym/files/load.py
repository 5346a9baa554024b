"""Open networks, whatever kind of file holds them."""

from dataclasses import fields, replace
from typing import Any

from femto_gym.checks import InputError
from femto_gym.files import formats
from femto_gym.files.links.from_array import measure_array
from femto_gym.files.links.from_table import measure_table
from femto_gym.files.links.measurements import Measurements
from femto_gym.files.links.options import (
    RADIO_SETTINGS,
    LinkOptions,
    NoLink,
    Radio,
    refuse,
    take_radio,
)
from femto_gym.files.links.plausibility import check_plausible
from femto_gym.files.links.reading import heard, read_measured, size
from femto_gym.files.messages import LOG, File, about, option, what_was_read
from femto_gym.files.network_json import network_from_dict
from femto_gym.files.rcmax import parse_rcmax
from femto_gym.files.tables.choice import Choice
from femto_gym.network import Network
from femto_gym.radio import Band
from femto_gym.support.versioned import parse_versioned


def load_network(
    path: File,
    quantity: str | None = None,
    unit: str | None = None,
    *,
    rows: str | None = None,
    columns: Choice | None = None,
    no_link: NoLink | None = None,
    repeats: str | None = None,
    drop_unlinked: bool = False,
    packet_bits: float | None = None,
    band: Band = Band(),  # noqa: B008
    macro_power_dbm: float | None = None,
    femto_power_dbm: float | None = None,
    sheet: str | None = None,
    variable: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Network:
    """Read our JSON, an R||Cmax file, or links as CSV, xlsx, npy, npz or mat.

    Links are a `quantity` ("time", "rate", "efficiency", "power", "sinr", "loss" or "gain") in a
    `unit`. Unless these or the headings say otherwise, they are times in seconds. `columns` picks
    the "links" of a wide table, or the "user", "station" and "value" of a long one. `no_link` is
    the value that stands for none, and `repeats` is "mean" or "last". `rows` says whether rows are
    "users" or "stations", or that an array is a radio "map". docs/files.md has the rest.

    Raises:
        InputError: If the file cannot be read, is ambiguous or holds several networks, or an option
            cannot apply.
    """
    networks = load_networks(**locals())
    if len(networks) > 1:
        raise InputError(
            f"{path}: this 3-D array holds {len(networks)} networks; use load_networks, or if it "
            f"is a radio map of (stations, y, x), set {option('rows', 'map')}"
        )
    return networks[0]


def load_networks(
    path: File, quantity: str | None = None, unit: str | None = None, **options: Any
) -> list[Network]:
    """Each network of a 3-D array, or any other file's one. It takes `load_network`'s options.

    Raises:
        InputError: If the file cannot be read or is ambiguous, or an option cannot apply.
    """
    radio = take_radio(options)
    networks, summary = NetworkFile(
        path, LinkOptions(quantity=quantity, unit=unit, **options)
    ).read(radio)
    LOG.info(summary)
    return networks


class NetworkFile:
    """A file that has been read and checked, and can give its networks under any `Radio`.

    `labels` has one for each network: the path, or "path[2]" in a 3-D array. `over_time` says that
    it seems to be a trace, whose every row has been made a user.
    """

    def __init__(self, path: File, options: LinkOptions) -> None:
        self.path, self.labels, self.over_time = path, [str(path)], False
        with about(path) as location:
            file = formats.open_file(location, options.encoding)
            formats.check_opening_options([file], vars(options))
            self._kind, self._options = file.kind, options
            if file.kind in formats.POSITION_KINDS:
                raise InputError(f"{file.kind} holds positions, so give it as sites, or as paths")
            if file.kind in (formats.JSON, formats.RCMAX):
                self._content: Network | Measurements = _stored(file, options)
                return
            if file.kind in (formats.TEXT, formats.WORKBOOK):
                found = measure_table(file.table(options.sheet, options.decimal), options)
            else:
                found = measure_array(file, options)
            check_plausible(found, options)
        self._content, self.over_time = found, found.over_time
        if found.stacked:
            self.labels = [f"{path}[{index}]" for index in range(len(found.values))]

    def read(self, radio: Radio) -> tuple[list[Network], str]:
        """The networks, and the line that says what was read."""
        with about(self.path):
            if isinstance(content := self._content, Measurements):
                return read_measured(self.path, content, self._options, radio)
            refuse(radio, RADIO_SETTINGS, f"{self._kind}, which holds service times")
        said = [size(content.n_users, content.n_stations), f"service times from {self._kind}"]
        return [content], what_was_read(self.path, [*said, heard([content])])


def _stored(file: formats.Opened, options: LinkOptions) -> Network:
    if options.quantity in (None, "time") and options.unit in (None, "s"):
        options = replace(options, quantity=None, unit=None)
    unused = tuple(field.name for field in fields(options) if field.name != "encoding")
    refuse(options, unused, f"{file.kind}, which holds service times")
    if file.kind == formats.JSON:
        return network_from_dict(parse_versioned("network", file.text))
    return parse_rcmax(file.text)
