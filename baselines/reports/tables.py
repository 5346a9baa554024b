"""Rows of text as Markdown or LaTeX."""

import re
import textwrap
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple, Self

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_LATEX = {character: rf"\{character}" for character in "&%$#_{}"} | {
    unicodedata.lookup(
        f"greek {'small' if name.islower() else 'capital'} letter {name.replace('mbda', 'mda')}"
    ): rf"$\{name}$"
    for name in _GREEK.split()
}
_LATEX |= {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "µ": r"$\mu$",
    "−": "$-$",
    "\N{OHM SIGN}": r"$\Omega$",
    "·": r"$\cdot$",
    "⁻": "$^-$",
    **{raised: f"$^{digit}$" for digit, raised in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{lowered: f"$_{digit}$" for digit, lowered in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    "†": r"\dag{}",
    "‡": r"\ddag{}",
    "\n": " ",
}
# A default article's line, and at \footnotesize a digit, a wide letter and a column's margins.
_LINE_PT = 345
_DIGIT_PT = 4.3
_LETTER_PT = 6.0
_MARGINS_PT = 6
_HEADING_WIDTH = 10
_NEW_LINE = r"\\{}"


class TextColumn(NamedTuple):
    """A column of a `TextTable`."""

    heading: str
    cells: Sequence[str]


class TextTable(NamedTuple):
    """A table of plain text, with notes below it. Its first column names the rows."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()

    @classmethod
    def from_columns(cls, columns: Sequence[TextColumn]) -> Self:
        """Return the table that has these columns, and no notes."""
        rows = zip(*(column.cells for column in columns), strict=True)
        return cls([column.heading for column in columns], list(rows))

    def markdown(self) -> str:
        """Return the table and its notes as Markdown, with all text escaped."""

        def line(cells: Sequence[str]) -> str:
            return f"| {' | '.join(map(_markdown, cells))} |"

        lines = [line(self.header), "|---" * len(self.header) + "|", *map(line, self.rows)]
        return "\n\n".join(["\n".join(lines), *map(_markdown, self.notes)]) + "\n"

    def latex(self) -> str:
        """Return a tabular that needs no package. Long names are wrapped to fit an article."""
        headings = [_heading_lines(heading) for heading in self.header]
        taken = 0.0
        for column in range(1, len(self.header)):
            heading_pt = _LETTER_PT * max(map(len, headings[column]), default=0)
            cells_pt = _DIGIT_PT * max(len(row[column]) for row in self.rows)
            taken += _MARGINS_PT + max(heading_pt, cells_pt)
        room = int(max(40, _LINE_PT - _MARGINS_PT - taken))
        top = [rf"\shortstack[r]{{{_NEW_LINE.join(map(_latex, lines))}}}" for lines in headings]
        rows = [[_fitted(name, room), *map(_latex, cells)] for name, *cells in self.rows]
        head, *body = (" & ".join(cells) + r" \\" for cells in (top, *rows))
        return "\n".join(
            [
                r"{\footnotesize\setlength{\tabcolsep}{3pt}\par\noindent",
                rf"\begin{{tabular}}{{l{'r' * (len(self.header) - 1)}}}",
                r"\hline",
                head,
                r"\hline",
                *body,
                r"\hline",
                r"\end{tabular}",
                *(rf"\par\noindent\raggedright {_breakable(note, 30)}" for note in self.notes),
                "\\par\\medskip}\n",
            ]
        )


def with_notes(tables: Sequence[TextTable], notes: Sequence[str]) -> list[TextTable]:
    """Return the tables, with the notes under the last of them."""
    return [*tables[:-1], tables[-1]._replace(notes=notes)]


def _heading_lines(heading: str) -> list[str]:
    """Wrap a heading, but never inside the unit in brackets at its end."""
    name, bracket, unit = heading.rpartition(" (")
    if bracket and " " not in unit and len(f"({unit}") > _HEADING_WIDTH:
        return [*textwrap.wrap(name, _HEADING_WIDTH), f"({unit}"]
    return textwrap.wrap(heading, _HEADING_WIDTH)


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", text).replace("\n", " ")


def _latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def _breakable(text: str, longest_whole: int) -> str:
    """Escape text for LaTeX, and let it break words of more than `longest_whole` letters."""

    def word(letters: str) -> str:
        if len(letters) <= longest_whole:
            return _latex(letters)
        pieces = re.findall(r"[^:,/_-]{1,6}[:,/_-]?|.", letters)
        return r"\allowbreak{}".join(map(_latex, pieces))

    return " ".join(map(word, text.split()))


def _fitted(name: str, room_pt: int) -> str:
    """Escape a name for LaTeX, in a box of several lines if it is wider than `room_pt`."""
    if len(name) * _LETTER_PT <= room_pt:
        return _latex(name)
    return rf"\parbox[t]{{{room_pt}pt}}{{\raggedright {_breakable(name, 8)}\strut}}"
