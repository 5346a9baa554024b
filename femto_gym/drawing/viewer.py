"""Show the pictures of a running episode."""

import io
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

_SIZE_INCHES, _DPI = (9.6, 4.8), 100
_NOTEBOOK_BACKENDS = ("inline", "ipympl", "widget", "nbagg", "notebook")


class Viewer:
    """Shows an episode's frames as arrays, or with `window` in pyplot or a notebook's cell.

    With no display, the window is drawn unseen.
    """

    def __init__(self, window: bool, fps: float = 4) -> None:
        self._window = window
        self._pause = 1 / fps
        self._notebook = _NotebookCell() if window and _NotebookCell.shows_figures() else None
        if window and self._notebook is None:
            from matplotlib import pyplot

            self.figure = pyplot.figure("femto-gym", _SIZE_INCHES, _DPI, layout="constrained")
        else:
            self.figure = Figure(_SIZE_INCHES, _DPI, layout="constrained")

    def show(self, draw: Callable[[Figure], None]) -> NDArray[np.uint8] | None:
        """Show the frame that `draw` puts on a cleared figure. Without a window, return pixels."""
        figure = self.figure
        figure.clear()
        draw(figure)
        if not self._window:
            return pixels(figure)
        if self._notebook is not None:
            self._notebook.show(figure)
            time.sleep(self._pause)
        elif figure.canvas.required_interactive_framework:
            from matplotlib import pyplot

            figure.canvas.draw_idle()
            pyplot.pause(self._pause)
        return None

    def close(self) -> None:
        """Close the window, if there is one."""
        if self._window:
            from matplotlib import pyplot

            pyplot.close(self.figure)


class _NotebookCell:
    """Shows frames in a notebook. Each cell gets one picture, which later frames replace."""

    def __init__(self) -> None:
        self._ipython: Any = sys.modules["IPython"]
        self._cell: int | None = None
        self._handle: Any = None

    @staticmethod
    def shows_figures() -> bool:
        """Tell whether this process is a notebook's kernel that shows figures in its cells."""
        ipython = sys.modules.get("IPython")
        if ipython is None or not hasattr(ipython.get_ipython(), "kernel"):
            return False
        from matplotlib import pyplot

        return any(word in pyplot.get_backend().lower() for word in _NOTEBOOK_BACKENDS)

    def show(self, figure: Figure) -> None:
        png = io.BytesIO()
        figure.savefig(png, format="png")
        picture = self._ipython.display.Image(png.getvalue())
        cell = self._ipython.get_ipython().execution_count
        if cell == self._cell:
            self._handle.update(picture)
        else:
            self._cell = cell
            self._handle = self._ipython.display.display(picture, display_id=True)


def pixels(figure: Figure) -> NDArray[np.uint8]:
    """Render a figure as an RGB image, (height, width, 3)."""
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()
