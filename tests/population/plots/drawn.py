"""Reading back what a plot has put on its Axes."""

from itertools import combinations, product
from unittest import mock

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

INSIDE = ("id", "ring", "remark", "message")  # the texts that belong among the data


def artists(ax, gid):
    return [artist for artist in ax.get_children() if artist.get_gid() == gid]


def footnote(ax):
    return " ".join(" ".join(text.get_text() for text in artists(ax, "footnote")).split())


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts() if text.get_text()]


def branches(ax, tree):
    """The strokes, colours and widths of a rectangular tree, in the order of its layout."""
    (lines,) = artists(ax, "branches")
    strokes = np.array(lines.get_segments())
    index = {tuple(stroke[1:].ravel()): at for at, stroke in enumerate(strokes)}
    keys = zip(tree.start, tree.height, tree.end, tree.height, strict=True)
    order = [index[key] for key in keys]
    assert sorted(order) == list(range(len(strokes)))
    return strokes[order], lines.get_colors()[order], np.array(lines.get_linewidths())[order]


def visible_texts(figure):
    """Each text that is really drawn, with its box in pixels."""
    drawn, draw = {}, Text.draw

    def record(text, renderer):
        if text.get_visible() and text.get_text().strip():
            drawn[text] = Text.get_window_extent(text, renderer)
        draw(text, renderer)

    with mock.patch.object(Text, "draw", record):
        FigureCanvasAgg(figure).draw()
    return drawn


def layout_faults(figure, smallest=6):
    """What is clipped, overlaps or is too small, from the measured boxes."""
    texts, faults = visible_texts(figure), []
    plots = [ax for ax in figure.axes if ax.get_legend() or ax.patch.get_visible()]
    legends = {
        ax.get_legend(): ax.get_legend().get_window_extent() for ax in plots if ax.get_legend()
    }
    bars = {bar: bar.bbox for ax in plots for bar in ax.child_axes}
    frames = {ax: ax.bbox for ax in plots}
    for thing, box in (texts | legends | bars | frames).items():
        if not all(figure.bbox.padded(0.5).contains(*corner) for corner in box.get_points()):
            faults.append(f"clipped: {thing}")
    faults += [f"too small: {text}" for text in texts if text.get_fontsize() < smallest]
    in_legends = {text for box in legends for text in box.findobj(Text)}
    outside = {t: box for t, box in texts.items() if t.get_gid() not in INSIDE}
    others = {text: box for text, box in texts.items() if text not in in_legends}
    pairs = [
        *combinations(texts.items(), 2),
        *product(outside.items(), (frames | bars).items()),
        *product(legends.items(), (others | frames | bars).items()),
    ]
    faults += [f"{a} overlaps {b}" for (a, p), (b, q) in pairs if p.padded(-0.5).overlaps(q)]
    return faults
