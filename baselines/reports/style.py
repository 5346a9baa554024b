"""Each policy's colour and marker. Markers differ, so figures read in greyscale too."""

import zlib
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, TypedDict, TypeVar

from femto_gym.drawing.style import PALETTE

if TYPE_CHECKING:
    from matplotlib.text import Text

_Marker = str | tuple[int, int, float]
_Option = TypeVar("_Option")

BLUE, ORANGE, GREEN, PINK, SKY, RED, _, GREY = PALETTE
_KNOWN = {
    "selfish": (RED, "o"),
    "selfish-gain": (GREY, "+"),
    "sf": (BLUE, "s"),
    "rounding": (GREEN, "^"),
    "greedy": (ORANGE, "D"),
    "randomized": (PINK, "v"),
    "random": (GREY, "x"),
    "earliest": (SKY, "<"),
    "potential": (GREEN, ">"),
    "range-expansion": (PINK, "p"),
    "pricing": (ORANGE, "1"),
    "local": (GREY, "h"),
    "exact": ("#000000", "*"),
    "pretrained": (SKY, "P"),
    "pretrained:search=64": (BLUE, "X"),
    "pretrained-2": (ORANGE, "H"),
    "pretrained-2:search=64": (ORANGE, "d"),
    "pretrained-online": (RED, "d"),
    "pretrained-mobile": (RED, "2"),
    "a3": (PINK, "3"),
    "lookahead": (GREEN, "4"),
    "strongest": (RED, "o"),
    "best-share": (ORANGE, "D"),
    "alpha": (GREEN, "^"),
    "least-harm": (BLUE, "s"),
    "least-delay": (SKY, "v"),
    "least-cost": (GREY, "<"),
    "pretrained-traffic": ("#000000", "P"),
    "pretrained-traffic-2": ("#004D40", "X"),  # the palette has too few for all traffic policies
    "best-stations": (GREY, "*"),
    "mlb": (BLUE, "8"),
    "best-offsets": (GREEN, "*"),
    "pretrained-offsets": (RED, "P"),
    "LP bound": ("#000000", "_"),
}
# The user's own policies get strong colours that none of ours has, and large stars.
_OWN_COLOURS = ("#E6007E", "#6A00C8", "#8C510A", "#00A0A0", "#7A9A01", "#A50F15")
_SPARE_MARKERS: tuple[_Marker, ...] = (
    (6, 1, 0),
    (4, 1, 0),
    (8, 1, 0),
    (5, 1, 180),
    "8",
    (4, 1, 45),
    (9, 1, 0),
    (7, 1, 0),
)


class LineStyle(TypedDict):
    """The keywords of matplotlib's `plot` that draw one policy."""

    color: str
    marker: _Marker
    markersize: float
    linewidth: float
    zorder: float


def is_ours(policy: str) -> bool:
    """Return whether the label is that of a built-in policy, with or without arguments."""
    return _bare_name(policy) in _KNOWN or policy in _KNOWN


def _bare_name(policy: str) -> str:
    """Return a label without its arguments, and without any remark such as "(tuned once)"."""
    return policy.partition(":")[0].partition(" (")[0]


def styles(policies: Iterable[str]) -> dict[str, LineStyle]:
    """Return each policy's style. One that has no fixed style gets a free one, by its name."""
    chosen: dict[str, LineStyle] = {}
    for policy in sorted(set(policies)):
        name = _bare_name(policy)
        marker: _Marker
        if policy in _KNOWN:
            colour, marker = _KNOWN[policy]
        else:
            marker = _free(policy, _SPARE_MARKERS, [each["marker"] for each in chosen.values()])
            if name in _KNOWN:
                colour = _KNOWN[name][0]
            else:
                colour = _free(policy, _OWN_COLOURS, [each["color"] for each in chosen.values()])
        ours = is_ours(policy)
        chosen[policy] = LineStyle(
            color=colour,
            marker=marker,
            markersize=5 if ours else 10,
            linewidth=1.1 if ours else 2.4,
            zorder=2 if ours else 4,
        )
    return chosen


def embolden_own(texts: Iterable["Text"], policies: Iterable[str]) -> None:
    """Set the labels of the user's own policies in bold, and keep all from being read as maths."""
    for text, policy in zip(texts, policies, strict=True):
        text.set(parse_math=False, fontweight="normal" if is_ours(policy) else "bold")


def _free(policy: str, options: Sequence[_Option], used: Sequence[_Option]) -> _Option:
    """Return the first unused option, counting from a place that the policy's name decides."""
    start = zlib.crc32(policy.encode()) % len(options)
    in_turn = [*options[start:], *options[:start]]
    return next((option for option in in_turn if option not in used), in_turn[0])
