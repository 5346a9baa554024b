"""A table or an option that cannot be used is refused by name."""

import pickle
import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st

from femto_gym import Band, InputError, load_layout, load_network
from tests.support import long_table

pytestmark = pytest.mark.filterwarnings("error")  # a clean file gives no warning


@pytest.mark.parametrize(
    ("saved", "options", "cause"),
    [
        ("1,2\n", {"sheet": "a"}, "sheet does not apply to a text table"),
        ("1,2\n", {"variable": "a"}, "variable does not apply"),
        ("1,2\n", {"repeats": "mean"}, "repeats does not apply"),
        ("1,2\n", {"band": Band(2e7)}, "bandwidth_hz does not apply"),
        ("-70\n", {"unit": "dBm", "macro_power_dbm": 40}, "macro_power_dbm does not apply"),
        ("1 1 1\n1\n0 4\n", {"no_link": 4}, "no_link does not apply to an R"),
        ("1 1 1\n1\n0 4\n", {"packet_bits": 4}, "packet_bits does not apply"),
        (long_table("value", 1, 2, 3, 4), {"rows": "users"}, "rows does not apply"),
        (long_table("sinr_db", 1, 2, 3, 4), {"quantity": "power"}, "header says dB"),
        (long_table("rate_mbps", 1, 2, 3, 4), {"unit": "kbps"}, "header says Mbps"),
        (long_table("level (dB)", 1, 2, 3, 4), {}, "in dB; set quantity"),
        (long_table("pathloss", -90, -80, -70, -95), {}, "-90 cannot be a path loss"),
        ("a,b\n1,2\n", {"columns": {"links": "c*"}}, "no column is headed 'c.'; there are a, b"),
        ("a,b\n1,2\n", {"columns": {"links": 0}}, "positions run from 1 to 2"),
        ("a,b\n1,2\n", {"columns": {"link": "a"}}, "did you mean 'links'"),
        ("a,b\n1,2\n", {"columns": "a"}, "columns must give a role"),
        ("a,b\n1,2\n", {"columns": {"links": "*", "user": "a"}}, "gives a two roles"),
        ("a,b\n1,2\n", {"columns": {"links": "a", "value": "b"}}, "links for a wide table, or"),
        ("a,b\n1,2\n", {"columns": {"user": "a"}, "rows": "stations"}, "names the rows as users"),
        ("a,b\n1,-\n2,3\n", {}, "'-' is not a number.*--no-link"),
        ("ue,pci,rsrp,snr\n1,2,(80),9\n", {}, "column 3.*is not a number"),
        ("a,b\n1,-1\n", {}, "-1 cannot be a service time.*--no-link -1"),
        ("a,b\n1,2\n", {"repeats": "median"}, "repeats must be one of mean, last"),
    ],
)
def test_an_option_is_applied_or_refused_by_name(load, saved, options, cause):
    with pytest.raises(InputError, match=cause):
        load(saved, **options)


HEADINGS = ["user", "ap", "pci", "rsrp", "time", "x", "y", "a (ms)", "b (dBm)", "Total", "dB"]
VALUES = ["", "-", "0", "1", "100", "-70", "2,5", "inf", "-inf", "nan", "1e308", "POINT(1 2)"]
CELLS = st.sampled_from([*HEADINGS, "#", "%", *VALUES])


@given(
    st.lists(st.lists(CELLS, min_size=1, max_size=4), min_size=1, max_size=4),
    st.sampled_from(",; "),
    st.fixed_dictionaries(
        {},
        optional={
            "quantity": st.sampled_from(["rate", "power", "sinr", "loss"]),
            "columns": st.sampled_from([{"links": "2"}, {"user": 1, "station": 2}, {"user": 2}]),
            "no_link": st.sampled_from([100, "-"]),
            "repeats": st.just("mean"),
        },
    ),
)
def test_any_table_is_read_or_refused_by_name(tmp_path_factory, rows, delimiter, options):
    path = tmp_path_factory.mktemp("any") / "any.csv"
    path.write_text("\n".join(map(delimiter.join, rows)))
    for read in (lambda: load_network(path, **options), lambda: load_layout(path)):
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                read()
        except InputError as error:
            complaint = str(error)
        else:
            continue
        assert complaint.startswith(str(path))


@pytest.mark.parametrize(
    "saved",
    [
        "3\n6\n9 2 5 5 8 1\n",
        "6 3\n9 2 5\n5 8 1\n",
        "3 2\n1 2 3 4\n5 6 7 8\n",
        pickle.dumps([[1, 2]]),
        b"\x89HDF\r\n\x1a\n" + bytes(40),
        b"PAR1\x15\x04" + bytes(40),
        '<?xml version="1.0"?>\n<kml></kml>\n',
    ],
)
def test_a_format_that_is_not_read_is_refused_as_that(load, saved):
    with pytest.raises(InputError, match="a format that is not read"):
        load(saved)
