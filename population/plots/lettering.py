"""The sizes of a plot's texts, and wrapping them to a measured width. Lengths are in points."""

from __future__ import annotations

import re
from bisect import bisect_right
from typing import TYPE_CHECKING, Any

from population.plots.fonts import font_for
from protocell.common.display import printable

if TYPE_CHECKING:
    from matplotlib.font_manager import FontProperties
    from matplotlib.text import Text

# The size of each kind of text, as a share of the font size. A text inside the Axes is of the kind
# that its gid names.
SHARES = {
    "title": 1.1,
    "label": 1.0,
    "message": 1.0,
    "remark": 0.9,
    "tick": 0.9,
    "legend": 0.85,
    "footnote": 0.8,
    "id": 0.75,
    "ring": 0.75,
}
LINE_HEIGHT = 1.25  # of the size of the text
_SMALLEST = 6.0  # no text is smaller, unless the font size itself is
_SAFETY = 1.02  # PNG, PDF and a browser's SVG set the same text to slightly different widths


class Lettering:
    """Sizes, measures and wraps the texts of one plot."""

    def __init__(self, font_size: float, dpi: float = 100) -> None:
        from matplotlib.backends.backend_agg import RendererAgg

        self.font_size = font_size
        self.renderer: Any = RendererAgg(1, 1, dpi)  # type: ignore[no-untyped-call]
        self._widths: dict[tuple[str, str], tuple[float, float]] = {}

    def size(self, kind: str) -> float:
        return max(round(SHARES[kind] * self.font_size, 1), min(self.font_size, _SMALLEST))

    def font(self, words: str, kind: str) -> FontProperties:
        return font_for(words, self.size(kind))

    def width(self, words: str, kind: str) -> float:
        """The width of the longest line."""
        widest = 0.0
        for line in words.split("\n"):
            both = [self._widths.get((c, kind)) or self._measure(c, kind) for c in line]
            widest = max(widest, sum(true for true, _ in both), sum(hinted for _, hinted in both))
        return _SAFETY * widest

    def wrap(self, words: str, kind: str, width: float, most_lines: int) -> str:
        """Break a text into lines. If there are too many, the last one loses its middle to "…"."""
        lines: list[str] = []
        given = [printable(line) for line in words.split("\n")]
        while given:
            line = given.pop(0)
            if len(lines) + 1 >= most_lines:
                lines.append(self._shortened(" ".join([line, *given]), kind, width))
                break
            if (end := max(self._fitting(line, kind, width), 1)) < len(line):
                # Break at a space if there is one, and else after a sign such as _ in a long name.
                spaces = [found.start() for found in re.finditer(" ", line[: end + 1])]
                signs = [found.end() for found in re.finditer(r"[_.,/*+-]", line[:end])]
                end = max([at for at in spaces if at] or [at for at in signs if at > 3] or [end])
                given.insert(0, line[end:].lstrip())
            lines.append(line[:end].rstrip())
        return "\n".join(lines).rstrip("\n")

    def write(self, text: Text, words: str, kind: str) -> None:
        """Give a text its words, its size and the fonts that those words need."""
        font = self.font(words, kind)
        font.set_weight(text.get_fontweight())
        text.set(text=words, fontproperties=font, parse_math=False)

    def _measure(self, letter: str, kind: str) -> tuple[float, float]:
        """A character's true width, as in PDF, and its width when fitted to the pixels."""
        from matplotlib.font_manager import FontProperties, findfont, get_font

        font = FontProperties(size=(size := self.size(kind)))
        widths = size, size  # what the default font lacks is most likely square, as Chinese is
        if (face := get_font(findfont(font))).get_char_index(ord(letter)):
            face.set_size(size, 72)
            true = face.load_char(ord(letter)).linearHoriAdvance / 65536
            measure = self.renderer.get_text_width_height_descent
            pixels = measure(f"|{letter}|", font, False)[0] - measure("||", font, False)[0]
            widths = true, pixels * 72 / self.renderer.dpi
        self._widths[letter, kind] = widths
        return widths

    def _fitting(self, line: str, kind: str, width: float) -> int:
        """How many characters from the start of a line fit in a width."""
        ends = range(1, min(len(line), int(width)) + 1)
        return bisect_right(ends, width, key=lambda end: self.width(line[:end], kind))

    def _shortened(self, line: str, kind: str, width: float) -> str:
        if self.width(line, kind) <= width:
            return line
        # Names often differ only at their ends, so keep those. A sentence is better cut off.
        room = width - self.width("…", kind)
        tail = 0 if kind in ("footnote", "title") else self._fitting(line[::-1], kind, 0.45 * room)
        end = line[len(line) - tail :].lstrip()
        return f"{line[: self._fitting(line, kind, room - self.width(end, kind))].rstrip()}…{end}"
