"""Figures as the contents of files."""

import io
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE_DPI = 130  # for maps, which are larger than plots
# Files hold no dates, so that the same data give the same bytes.
_DATELESS = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def file_stem(name: str) -> str:
    """Return a measure's name with `_` for each character that a file's name cannot hold."""
    return re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", name)


def figure_files(figures: Mapping[str, "Figure"]) -> dict[str, bytes]:
    """Return the contents of NAME.png and NAME.pdf for each of the figures, by file name."""
    return {
        f"{name}.{kind}": figure_bytes(figure, kind)
        for name, figure in figures.items()
        for kind in ("png", "pdf")
    }


def figure_bytes(figure: "Figure", kind: str, dpi: int = 200) -> bytes:
    """Return the figure as the contents of a file of this `kind`: png, pdf or svg."""
    import matplotlib

    content = io.BytesIO()
    with matplotlib.rc_context({"pdf.fonttype": 42}):  # journals refuse the default, Type 3
        figure.savefig(content, format=kind, dpi=dpi, metadata=_DATELESS.get(kind))
    return content.getvalue()
