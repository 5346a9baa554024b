"""A GIF of a figure whose axes stay as they are."""

import io
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

from femto_gym.drawing.style import station_colours

_COLOURS, _STATION_COLOURS = 256, 28
_SAMPLES_FOR_THE_PALETTE = 3
_LAST_FRAME_MS = 2500


class Film:
    """Films a figure shot by shot, over a background that is drawn only once.

    The background has the layout, ticks and legends, which take most of the time. A shot adds its
    artists to the axes, and may change the titles, for which the figure must have left room. What
    was on the axes at the start is drawn anew, so that it can stay on top.
    """

    def __init__(self, figure: Figure) -> None:
        self._figure = figure
        canvas: Any = FigureCanvasAgg(figure)
        self._canvas = canvas
        self._lasting: list[Artist] = [*figure.texts]
        for ax in figure.axes:
            self._lasting += [ax.title, *ax.collections, *ax.texts]
        for artist in self._lasting:
            artist.set_animated(True)
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(figure.bbox)
        for ax in figure.axes:
            ax.set_autoscale_on(False)

    def gif(self, draw: Callable[[int], None], n_shots: int, shot_ms: int) -> bytes:
        """Return the bytes of a GIF of `n_shots` shots, each shown for `shot_ms` milliseconds.

        `draw` adds a shot's artists to the figure. It gets each shot's number, in any order.
        """
        samples = np.linspace(0, n_shots - 1, _SAMPLES_FOR_THE_PALETTE).astype(int).tolist()
        pixels = np.vstack([self.shot(draw, number) for number in samples])
        # A station may be silent in all the samples, so its colour is added.
        stations = (255 * station_colours(_STATION_COLOURS)[:, :3]).round().astype(np.uint8)
        montage = Image.fromarray(np.vstack([pixels, np.resize(stations, pixels[:1].shape)]))
        # With one palette, what does not change does not flicker, and takes no room in the file.
        palette = montage.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=1)
        # Pillow matches colours coarsely, and would turn the white paper into a near grey.
        palette.putpalette([255 if level > 248 else level for level in palette.getpalette() or ()])
        first, *rest = (
            Image.fromarray(self.shot(draw, number)).quantize(
                palette=palette, dither=Image.Dither.NONE
            )
            for number in range(n_shots)
        )
        timing = [shot_ms] * len(rest) + [_LAST_FRAME_MS] if rest else _LAST_FRAME_MS
        content = io.BytesIO()
        first.save(content, "GIF", save_all=True, append_images=rest, duration=timing, loop=0)
        return content.getvalue()

    def shot(self, draw: Callable[[int], None], number: int) -> NDArray[np.uint8]:
        """Return the pixels of the shot that `draw(number)` draws, (height, width, 3)."""
        before = set(self._artists())
        draw(number)
        added = [artist for artist in self._artists() if artist not in before]
        self._canvas.restore_region(self._background)
        for artist in sorted(added + self._lasting, key=Artist.get_zorder):
            self._figure.draw_artist(artist)
        for artist in added:
            artist.remove()
        return np.array(self._canvas.buffer_rgba())[..., :3]

    def _artists(self) -> list[Artist]:
        return [artist for ax in self._figure.axes for artist in ax.get_children()]
