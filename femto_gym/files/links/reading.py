"""Step 3: from checked values to networks, and the line that says what was read."""

import numpy as np

from femto_gym.arrays import Floats, Ints
from femto_gym.checks import InputError
from femto_gym.files.links.measurements import Measurements
from femto_gym.files.links.options import POWERS, LinkOptions, Radio, refuse_if_set
from femto_gym.files.links.quantities import QUANTITIES, UNITS
from femto_gym.files.messages import File, count, option, percent, what_was_read
from femto_gym.network import LONGEST_TIME, Network

_UNUSED = {
    "time": ("bandwidth_hz", "noise_dbm_per_hz", *POWERS),
    "rate": ("bandwidth_hz", "noise_dbm_per_hz", *POWERS),
    "efficiency": ("noise_dbm_per_hz", *POWERS),
    "sinr": ("noise_dbm_per_hz", *POWERS),
    "power": POWERS,
}


def read_measured(
    file: File, found: Measurements, options: LinkOptions, radio: Radio
) -> tuple[list[Network], str]:
    """Make the networks of a file's values, and the line that says what was read."""
    refuse_unused(found, radio)
    n_stations, n_users = found.shape
    networks = []
    for index, values in enumerate(found.values):
        table = merged_values(found, found.links, values, n_stations * n_users, options.repeats)
        try:
            table = table.reshape(n_stations, n_users)
            networks.append(make_network(found, table, radio, options.drop_unlinked))
        except InputError as error:
            if found.stacked:
                raise InputError(f"network {index}: {error}") from None
            raise
    said = facts(found, max(network.n_users for network in networks), radio)
    if found.stacked:
        said[0] = f"{count(len(networks), 'network')} of {said[0]}"
    if options.repeats:
        said.append(f"each link's {options.repeats} over {count(found.values.shape[1], 'row')}")
    dropped = sum(n_users - network.n_users for network in networks)
    left_out = found.left_out
    if dropped:
        left_out = [f"{count(dropped, 'user')} with no link", *left_out]
    return networks, what_was_read(file, [*said, share_heard(networks)], left_out)


def refuse_unused(found: Measurements, radio: Radio) -> None:
    """Refuse the radio's settings that the file's quantity has no use for."""
    quantity = found.meaning.quantity
    refuse_if_set(radio, _UNUSED.get(quantity, ()), f"a file of {QUANTITIES[quantity].noun}")


def merged_values(
    found: Measurements, links: Ints, values: Floats, n: int, repeats: str | None
) -> Floats:
    """Merge the values of each link into one.

    Args:
        found: The file's measurements, for their quantity and unit.
        links: The link of each of `values`, from 0 to `n` - 1, or -1 for none.
        values: Some of the file's values.
        n: The number of links.
        repeats: "mean" averages a link's values, and anything else keeps its last.

    Returns:
        (n,). Each link's value in seconds, bit/s or decibels, or NaN if it has none.
    """
    unit, quantity = UNITS[found.meaning.unit], QUANTITIES[found.meaning.quantity]
    in_decibels = UNITS[quantity.units[0]].decibels
    links, values = links[links >= 0], values[links >= 0]
    values = unit.in_decibels(values) if in_decibels else unit.linear(values)
    table = np.full(n, np.nan)
    if repeats == "mean":
        # Powers are averaged, not their decibels, so that a log gives the same in any unit.
        linear = UNITS["db"].linear(quantity.sign * values) if in_decibels else values
        counted = np.isfinite(linear) & ((linear > 0) | (not in_decibels))
        totals = np.bincount(links[counted], linear[counted], len(table))
        counts = np.bincount(links[counted], minlength=len(table))
        np.divide(totals, counts, out=table, where=counts > 0)
        table = quantity.sign * UNITS["linear"].in_decibels(table) if in_decibels else table
    else:
        distinct, from_the_end = np.unique(links[::-1], return_index=True)
        table[distinct] = values[::-1][from_the_end]
    return table


def service_times(found: Measurements, table: Floats, radio: Radio) -> tuple[Floats, Floats | None]:
    """Turn a `table` of (stations, users) merged values into service times.

    Returns:
        The times, with inf for no link, and the received powers in dBm if the quantity gives them.
    """
    quantity, band, received_dbm = found.meaning.quantity, radio.band, None
    bits = np.full(table.shape[1], radio.bits)
    if (sent_dbm := _sent_dbm(found, radio)) is not None:
        table = sent_dbm[:, None] + QUANTITIES[quantity].sign * table
    with np.errstate(divide="ignore", over="ignore"):
        if quantity == "time":
            times = table
        elif quantity == "rate":
            times = bits / np.abs(table)
        elif quantity == "efficiency":
            times = bits / (band.bandwidth_hz * np.abs(table))
        elif quantity == "sinr":
            times = bits * np.log(2) / (band.bandwidth_hz * np.log1p(UNITS["db"].linear(table)))
        else:
            received_dbm = np.where(np.isnan(table), -np.inf, table)
            times = band.service_times(received_dbm[None], bits[None])[0]
    too_long = (times > LONGEST_TIME) & (quantity != "time")  # as from -9999 dBm
    return np.where(np.isnan(times) | too_long, np.inf, times), received_dbm


def make_network(found: Measurements, table: Floats, radio: Radio, drop: bool = False) -> Network:
    """Make a network of (stations, users) merged values. `drop` leaves out users with no link."""
    times, received_dbm = service_times(found, table, radio)
    kept = np.isfinite(times).any(axis=0)
    names = found.user_names
    if not kept.any():
        raise InputError("no user has a link to any station")
    if n_unlinked := int((~kept).sum()):
        names = names or [str(user) for user in range(kept.size)]  # users keep their numbers
        if not drop:
            fault = f"user {names[kept.argmin()]} has no link to any station"
            if n_unlinked > 1:
                fault += f", like {count(n_unlinked - 1, 'other')}"
            raise InputError(f"{fault}; {option('drop_unlinked')} leaves such users out")
        names = [names[user] for user in np.flatnonzero(kept)]
    has_packets = found.meaning.quantity != "time" or radio.packet_bits is not None
    return Network(
        times[:, kept],
        is_macro=found.is_macro,
        packet_bits=np.full(kept.sum(), radio.bits) if has_packets else None,
        received_dbm=None if received_dbm is None else received_dbm[:, kept],
        band=None if received_dbm is None else radio.band,
        transmit_dbm=_sent_dbm(found, radio),
        station_names=found.station_names,
        user_names=names,
    )


def _sent_dbm(found: Measurements, radio: Radio) -> Floats | None:
    is_needed = found.meaning.quantity in ("loss", "gain")
    return np.where(found.is_macro, *radio.sent_dbm) if is_needed else None


def facts(found: Measurements, n_users: int, radio: Radio) -> list[str]:
    """List the size, the quantity and any assumed powers, for the line that says what was read."""
    meaning = found.meaning
    unit = "as a ratio" if meaning.unit == "linear" else f"in {UNITS[meaning.unit].symbol}"
    said = [size_in_words(n_users, found.shape[0]), f"{QUANTITIES[meaning.quantity].noun} {unit}"]
    if meaning.quantity in ("loss", "gain"):
        macros = count(int(found.is_macro.sum()), "macro")
        macro_dbm, femto_dbm = radio.sent_dbm
        said.append(f"sent at {macro_dbm:g} dBm by {macros} and {femto_dbm:g} dBm by the rest")
    return said


def size_in_words(n_users: int, n_stations: int) -> str:
    """Write a network's size as "50 users × 6 stations"."""
    return f"{count(n_users, 'user')} × {count(n_stations, 'station')}"


def share_heard(networks: list[Network]) -> str:
    """Write what share of the networks' possible links exist."""
    share = sum(n.allowed.sum() for n in networks) / sum(n.service_times.size for n in networks)
    return f"{percent(share)} of links heard"
