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
    refuse_if_set,
    take_radio,
)
from femto_gym.files.links.plausibility import check_plausible
from femto_gym.files.links.reading import read_measured, share_heard, size_in_words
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
    """Read a network from our JSON, an R||Cmax file, or links as CSV, xlsx, npy, npz or mat.

    Unless the options or the headings say otherwise, links are service times in seconds.
    docs/files.md has the details.

    Args:
        path: The file.
        quantity: What a link's value is: "time", "rate", "efficiency", "power", "sinr", "loss" or
            "gain".
        unit: The unit of the values, such as "ms", "Mbps", "dBm" or "linear".
        rows: Whether the rows are "users" or "stations", or "map" for an array that is a radio map
            of (stations, y, x).
        columns: Picks for the "links" of a wide table, or for the "user", "station" and "value" of
            a long one.
        no_link: The numbers or words that stand for no link, or "none" if all were measured.
        repeats: Whether a link with several rows takes their "mean" or the "last".
        drop_unlinked: Leave out the users who have no link, instead of refusing the file.
        packet_bits: The size of each user's packet, which is 8,000 by default.
        band: The bandwidth and the noise, for the quantities that need them.
        macro_power_dbm: What a macro cell sends, for a file of losses or gains.
        femto_power_dbm: What any other station sends, for a file of losses or gains.
        variable: The name of the array in an npz or mat file.
        sheet: The sheet of a workbook.
        encoding: The code page of text that is not Unicode.
        decimal: The decimal mark, where the file leaves it in doubt.

    Raises:
        InputError: If the file cannot be read, is ambiguous or holds several networks, or an option
            cannot apply.
    """
    networks = load_networks(
        path,
        quantity,
        unit,
        rows=rows,
        columns=columns,
        no_link=no_link,
        repeats=repeats,
        drop_unlinked=drop_unlinked,
        packet_bits=packet_bits,
        band=band,
        macro_power_dbm=macro_power_dbm,
        femto_power_dbm=femto_power_dbm,
        sheet=sheet,
        variable=variable,
        encoding=encoding,
        decimal=decimal,
    )
    if len(networks) > 1:
        raise InputError(
            f"{path}: this 3-D array holds {len(networks)} networks; use load_networks, or if it "
            f"is a radio map of (stations, y, x), set {option('rows', 'map')}"
        )
    return networks[0]


def load_networks(
    path: File, quantity: str | None = None, unit: str | None = None, **options: Any
) -> list[Network]:
    """Read the networks of an array of (networks, stations, users), or any other file's one.

    The arguments are `load_network`'s own.

    Raises:
        InputError: If the file cannot be read or is ambiguous, or an option cannot apply.
    """
    radio = take_radio(options)
    file = NetworkFile(path, LinkOptions(quantity=quantity, unit=unit, **options))
    networks, summary = file.read(radio)
    LOG.info(summary)
    return networks


class NetworkFile:
    """A file that has been read and checked, and can give its networks under any `Radio`.

    Attributes:
        path: The file's path.
        labels: A name for each network, which is the path, or "path[2]" in a 3-D array.
        over_time: Whether the file seems to be a trace, whose every row has been made a user.
    """

    def __init__(self, path: File, options: LinkOptions) -> None:
        self.path = path
        self.labels = [str(path)]
        self.over_time = False
        with about(path) as location:
            file = formats.open_file(location, options.encoding)
            formats.check_opening_options([file], options.opening)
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
        """Return the file's networks, and the line that says what was read."""
        with about(self.path):
            if isinstance(content := self._content, Measurements):
                return read_measured(self.path, content, self._options, radio)
            refuse_if_set(radio, RADIO_SETTINGS, f"{self._kind}, which holds service times")
        said = [
            size_in_words(content.n_users, content.n_stations),
            f"service times from {self._kind}",
        ]
        return [content], what_was_read(self.path, [*said, share_heard([content])])


def _stored(file: formats.OpenedFile, options: LinkOptions) -> Network:
    """Read a file that holds a whole network, and refuse the options that are for links."""
    if options.quantity in (None, "time") and options.unit in (None, "s"):
        options = replace(options, quantity=None, unit=None)
    unused = tuple(field.name for field in fields(options) if field.name != "encoding")
    refuse_if_set(options, unused, f"{file.kind}, which holds service times")
    if file.kind == formats.JSON:
        return network_from_dict(parse_versioned("network", file.text))
    return parse_rcmax(file.text)
