"""What the pictures share: their axes, their colours, and text that is drawn as it was written."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any, TypeAlias

from rsb_asktell._errors import MissingExtraError, SettingError

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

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
HIGHLIGHT = "#FFF1BF"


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
        return _new_pyplot_axes
    if not isinstance(ax, Axes):
        raise SettingError(f"ax must be one Matplotlib Axes, or None for a new figure, not {ax!r}.")
    return lambda height: ax


def _new_pyplot_axes(height: float) -> Axes:
    from matplotlib import pyplot

    return pyplot.figure(figsize=(WIDTH, height), layout="constrained").add_subplot()


def canvases_of(ax: Axes | Sequence[Axes] | None, count: int) -> list[Canvas]:
    """Return the canvases that are ``ax``, or else the panels of a new pyplot figure."""
    require_matplotlib()
    if ax is not None:
        given = list(ax) if isinstance(ax, Iterable) else [ax]
        if len(given) != count:
            raise SettingError(
                f"There are {count} pictures to draw, and ax has room for {len(given)}.",
                remedy=f"Give one Axes for each, as figure.subplots({count}) does, or None.",
            )
        return [canvas_of(each) for each in given]
    from matplotlib import pyplot

    figure = pyplot.figure(layout="constrained")

    def panel(place: int, height: float) -> Axes:
        figure.set_size_inches(WIDTH, count * height)
        return figure.add_subplot(count, 1, place + 1)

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


def legend_below(ax: Axes, entries: Entries, axis_lines: int) -> None:
    """Add a legend under the axis and its label, for a narrow picture."""
    from matplotlib.transforms import ScaledTranslation

    below = ax.transAxes + ScaledTranslation(
        0, -0.28 - 0.17 * axis_lines, ax.figure.dpi_scale_trans
    )
    place = {"loc": "upper right", "bbox_to_anchor": (1, 0), "bbox_transform": below}
    legend(ax, entries, ncols=2, borderpad=0, columnspacing=1, handlelength=1.6, **place)


def arrow(sign: float, *, upright: bool, colour: str, size: float) -> tuple[dict[str, Any], Artist]:
    """Return the style of an arrow from beside a mark to higher or lower, and its legend's key."""
    from matplotlib.lines import Line2D
    from matplotlib.path import Path

    def style(tail: float, barb: float, size: float) -> dict[str, Any]:
        corners = [(tail, 0), (1, 0), (1 - barb, 0.7 * barb), (1, 0), (1 - barb, -0.7 * barb)]
        points = [(sign * along, aside)[:: -1 if upright else 1] for along, aside in corners]
        path = Path(points, [Path.MOVETO, Path.LINETO, Path.MOVETO, Path.LINETO, Path.LINETO])
        return {"marker": path, "ms": size, "mfc": "none", "mec": colour, "mew": 0.9, "ls": ""}

    return style(0.33, 7 / size, size), Line2D([], [], **style(-1, 0.8, 9))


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
