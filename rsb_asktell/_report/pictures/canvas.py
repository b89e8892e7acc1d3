"""What the pictures share: their axes, their colours, and text that is drawn as it was written."""

from __future__ import annotations

import importlib
import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any, TypeAlias

from rsb_asktell._display import printable
from rsb_asktell._errors import MissingExtraError, SettingError

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Gives the axes to draw on, once the picture knows how many inches of height it would like.
Canvas: TypeAlias = Callable[[float], "Axes"]
Entries: TypeAlias = list[tuple["Artist", str]]  # Those of a legend.

WIDTH = 8.0  # Inches.
# From Okabe and Ito's palette, which people with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
# A family has the same colour in every picture, and the usual three get the clearest.
_FAMILIES = ("lognormal", "gamma", "weibull", "exponential", "triangular", "pareto")
FAMILY_COLOURS = dict(zip(_FAMILIES, COLOURS, strict=True)) | {
    "normal": "black",
    "loglogistic": "#882255",
    "poisson": "#332288",
    "negative_binomial": "#999933",
}
GREY = "#777777"
HIGHLIGHT, PALE = "#FFF1BF", "#E4E4E4"  # Behind what is recommended, and what it replaces.


def require_matplotlib() -> None:
    try:
        importlib.import_module("matplotlib")
    except ImportError as error:
        raise MissingExtraError.of("matplotlib", "plot") from error


def canvas_of(ax: Axes | None) -> Canvas:
    """Return the canvas that is ``ax``, or else a new pyplot figure."""
    require_matplotlib()
    from matplotlib.axes import Axes

    if ax is None:
        return lambda height: canvases_of(None, 1)[0](height)
    if not isinstance(ax, Axes):
        raise SettingError(f"ax must be one Matplotlib Axes, or None for a new figure, not {ax!r}.")
    return lambda height: ax


def canvases_of(ax: Axes | Sequence[Axes] | None, count: int, columns: int = 1) -> list[Canvas]:
    """Return the canvases that are ``ax``, or else the panels of a new pyplot figure."""
    require_matplotlib()
    if ax is None:
        from matplotlib import pyplot

        return panels(pyplot.figure(layout="constrained"), count, columns)
    given = list(getattr(ax, "flat", ax)) if isinstance(ax, Iterable) else [ax]
    if len(given) != count:
        raise SettingError(
            f"There are {count} pictures to draw, and ax has room for {len(given)}.",
            remedy=f"Give one Axes for each, as figure.subplots({count}) does, or None.",
        )
    return [canvas_of(each) for each in given]


def panels(figure: Figure, count: int, columns: int = 1, width: float = WIDTH) -> list[Canvas]:
    """Return a canvas for each part of an empty figure."""
    rows = -(-count // columns)

    def panel(place: int, height: float) -> Axes:
        figure.set_size_inches(max(width, 1.7 * columns), rows * height)
        return figure.add_subplot(rows, columns, place + 1)

    return [partial(panel, place) for place in range(count)]


def heading(ax: Axes, title: str) -> None:
    """Title the picture, and take away the frame that it does not need."""
    ax.set_title(
        title, loc="left", fontsize="medium", fontweight="bold", pad=8, **as_written([title])
    )
    ax.spines[["top", "right"]].set_visible(False)


def notice(canvas: Canvas, title: str, message: str) -> Axes:
    """Say why there is nothing to draw."""
    ax = canvas(1.2)
    heading(ax, title)
    ax.text(0.5, 0.5, message, transform=ax.transAxes, ha="center", va="center", color=GREY)
    ax.set_axis_off()
    return ax


def legend(ax: Axes, entries: Sequence[tuple[Artist, str]], **options: Any) -> None:
    """Add a legend, by default to the right of the axes, where it hides no data."""
    options = options or {"loc": "upper left", "bbox_to_anchor": (1.0, 1.0)}
    handles, names = zip(*entries, strict=True)
    # The names go in afterwards, because Matplotlib drops those that start with an underscore.
    box = ax.legend(handles, ["name"] * len(names), frameon=False, fontsize="small", **options)
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set(text=name, **as_written([name]))


def folded(names: Sequence[str], width: int, lines: int = 2) -> list[str]:
    """Fold each name into a few lines. If that makes two alike, number them all."""
    short = [_fold(printable(name), width, lines) for name in names]
    if len(set(short)) < len(short):
        short = [_fold(printable(f"#{i} {x}"), width, lines) for i, x in enumerate(names, start=1)]
    return short


def _fold(name: str, width: int, lines: int) -> str:
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in name)
    width = max(width * len(name) // max(len(name) + wide, 1), 4)
    parts = textwrap.wrap(name, width)
    if len(parts) > lines:
        # Long names often differ at the end alone, so it is the middle that goes.
        parts[lines - 1 :] = ["…" + name[1 - width :].lstrip()]
    return "\n".join(parts)


def as_written(names: Iterable[str]) -> dict[str, Any]:
    """Return the text properties that draw users' names literally, in fonts that have them."""
    from matplotlib import rcParams

    foreign = frozenset(c for name in names for c in name if not c.isascii())
    families = [*rcParams["font.family"], *_fonts_for(foreign)]
    return {"parse_math": False, "usetex": False, "fontfamily": families}


@lru_cache(maxsize=64)
def _fonts_for(characters: frozenset[str]) -> tuple[str, ...]:
    """Return installed fonts that have these characters, as far as there are any."""
    from matplotlib import font_manager

    regular = [
        font
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name
    ]
    regular.sort(key=lambda font: (font.name != "DejaVu Sans", "Sans" not in font.name, font.name))
    missing, found = set(characters), []
    for font in regular:
        if not missing:
            break
        try:
            face = font_manager.get_font(font.fname)
        except (OSError, RuntimeError):
            continue  # Matplotlib's list of fonts outlives those that were removed.
        if covered := {c for c in missing if face.get_char_index(ord(c))}:
            missing -= covered
            found.append(font.name)
    return tuple(found)
