"""The headings that tables are read by, in the form that `table.key` gives. Earlier ones win."""


def _naming(*nouns: str) -> tuple[str, ...]:
    return tuple(noun + suffix for suffix in ("id", "", "name", "s") for noun in nouns)


USER_NAMES = _naming("user", "ue", "job")
STATION_NAMES = _naming("site", "station", "basestation", "bs", "cell", "machine")
ANY_NAMES = ("name", "id", "label")
INDEX = ("", "unnamed0", "index", "no")

LATITUDE = ("latitude", "lat", "latitudedeg", "latdeg")
LONGITUDE = ("longitude", "lon", "lng", "long", "longitudedeg", "londeg", "lngdeg")
# heading: metres in its unit
X = {"x": 1.0, "xm": 1.0, "xkm": 1000.0, "easting": 1.0, "eastingm": 1.0}
Y = {"y": 1.0, "ym": 1.0, "ykm": 1000.0, "northing": 1.0, "northingm": 1.0}

TIER = ("tier", "celltype", "type")
POWER_DBM = tuple(
    f"{prefix}power{unit}" for unit in ("dbm", "") for prefix in ("", "tx", "transmit")
)
POWER_WATTS = {f"{tx}power{unit}": w for tx in ("", "tx") for unit, w in (("w", 1), ("mw", 1e-3))}
# heading: bits in its unit
PACKET = {
    f"packet{size}{unit}": bits
    for unit, bits in (("bits", 1), ("bytes", 8), ("", 1))
    for size in ("", "size")
}
ACCESS = ("accesslist", "access", "allowed", "allowedusers", "allowedsites", "allowedstations")

OPENCELLID = (
    *("radio", "mcc", "net", "area", "cell", "unit", "lon", "lat"),
    *("range", "samples", "changeable", "created", "updated", "averagesignal"),
)
