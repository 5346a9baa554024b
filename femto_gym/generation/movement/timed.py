"""Frames that know how far apart they are, so that none is played at another pace by mistake."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Self, SupportsIndex, TypeVar, overload

from femto_gym.checks import InputError, real_number

Frame = TypeVar("Frame")


class Timed(tuple[Frame, ...]):
    """A tuple of networks or of users' positions, one every `frame_s`. Its slices are timed too."""

    frame_s: float

    def __new__(cls, frames: Iterable[Frame], frame_s: float) -> Self:
        timed = super().__new__(cls, frames)
        timed.frame_s = frame_s
        return timed

    @overload
    def __getitem__(self, index: SupportsIndex) -> Frame: ...
    @overload
    def __getitem__(self, index: slice) -> "Timed[Frame]": ...
    def __getitem__(self, index: SupportsIndex | slice) -> "Frame | Timed[Frame]":
        if isinstance(index, slice):
            return Timed(super().__getitem__(index), self.frame_s * abs(index.step or 1))
        return super().__getitem__(index)

    def __getnewargs__(self) -> tuple[object, ...]:
        return tuple(self), self.frame_s


def with_frame_s(settings: Mapping[str, Any], *given: object) -> dict[str, Any]:
    """Return the settings with the `frame_s` of any `Timed` frames among `given`.

    It raises InputError if the frames disagree with each other or with the settings.
    """
    settled = dict(settings)
    for frames in given:
        if not isinstance(frames, Timed):
            continue
        frame_s = real_number("frame_s", settled.setdefault("frame_s", frames.frame_s))
        if not math.isclose(frame_s, frames.frame_s):
            raise InputError(
                f"frame_s is {frame_s:g}, but these frames were read with "
                f"frame_s={frames.frame_s:g}; use one value for both"
            )
    return settled
