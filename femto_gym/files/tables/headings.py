"""The headings that tables are read by, in the form that `key` gives. Earlier ones win."""

import re
from collections.abc import Iterable


def key(name: str) -> str:
    """Strip a heading of case, spaces and punctuation: "Tx Power (dBm)" becomes "txpowerdbm"."""
    return re.sub(r"[\W_]+", "", name.casefold())


def spaced(heading: str) -> str:
    """Put a heading in lower case, with its camel case split: "timeMs" becomes "time ms"."""
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading).casefold()


def _headings_of_names(*nouns: str) -> tuple[str, ...]:
    return tuple(noun + suffix for suffix in ("id", "", "name", "s") for noun in nouns)


USER_NAMES = _headings_of_names("user", "ue", "job")
STATION_NAMES = _headings_of_names("site", "station", "basestation", "bs", "cell", "machine")
ANY_NAMES = ("name", "id", "label")
TOTALS = {"total", "totals", "sum", "mean", "average"}
INDEX = ("", "unnamed0", "index", "no")

# What simulators and drive tests call users and stations.
USER_CODES = ("imsi", "imei", "deviceid", "clientid", "ueimsi", "ueimsicomplete")
STATION_CODES = ("eci", "nci", "cid", "pci", "physicalcellid", "bssid", "apid", "enbid", "gnbid")
USERS = (*USER_NAMES, *USER_CODES)
STATIONS = (*STATION_NAMES, *STATION_CODES)
# In a wide table, each of these may as well be the name of one user or station.
USER_KINDS = ("device", "client", "sta")
STATION_KINDS = ("ap", "accesspoint", "enb", "enodeb", "gnb", "gnodeb", "beacon", "gateway")

# What recordings of movement call users.
MOVERS = _headings_of_names("vehicle", "pedestrian", "person", "node", "track")

LATITUDE = ("latitude", "lat", "latitudedeg", "latdeg")
LONGITUDE = ("longitude", "lon", "lng", "long", "longitudedeg", "londeg", "lngdeg")
X = ("x", "xm", "xkm", "easting", "eastingm")
Y = ("y", "ym", "ykm", "northing", "northingm")

OPENCELLID = (
    *("radio", "mcc", "net", "area", "cell", "unit", "lon", "lat"),
    *("range", "samples", "changeable", "created", "updated", "averagesignal"),
)


def names_a_link(cells: Iterable[str]) -> bool:
    """Tell whether a row has headings for both a user and a station."""
    keys = set(map(key, cells))
    return bool(keys & {*USERS, *USER_KINDS} and keys & {*STATIONS, *STATION_KINDS})


def names_a_request(cells: Iterable[str]) -> bool:
    """Tell whether a row has headings for both a user and the size of a file."""
    keys = set(map(key, cells))
    has_size = any(re.search("size|byte|bits", heading) for heading in keys)
    return has_size and not keys.isdisjoint((*USERS, *USER_KINDS))
