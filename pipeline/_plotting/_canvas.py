"""A page of panels in the house style, and the files made from it."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from importlib.metadata import version
from io import BytesIO
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from .._selection import is_logarithmic, is_numeric
from ._labels import value_text

# A journal's column and page, in inches.
COLUMN_WIDTH = 3.4
PAGE_WIDTH = 7.0


def house_style() -> AbstractContextManager:
    return matplotlib.rc_context(fname=Path(__file__).with_name("paper.mplstyle"))


class Page(Figure):
    """A figure that shows in a notebook without pyplot, and whose files say where it came from."""

    stores: Sequence[str] = ()

    def savefig(self, fname: Any, **options: Any) -> None:
        suffix = Path(fname).suffix[1:] if isinstance(fname, str | Path) else ""
        maker = f"heatsweep {version('heatsweep')}"
        source = ", ".join(Path(store).name for store in self.stores) or "no store"
        # With no date and no random names, the same store gives the same bytes.
        records: dict[str, dict[str, Any]] = {
            "png": {"Software": maker, "Source": source},
            "pdf": {"Creator": maker, "Subject": source, "CreationDate": None},
            "svg": {"Creator": maker, "Source": source, "Date": None},
        }
        if record := records.get((options.get("format") or suffix or "png").lower()):
            options["metadata"] = record | (options.get("metadata") or {})
        with house_style():
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        image = BytesIO()
        self.savefig(image, format="png", dpi=130)
        return image.getvalue()


def new_page(titles: Sequence[str], columns: int, *, aspect: float) -> tuple[Page, list[Axes]]:
    """A grid of titled panels, lettered if there are several. `aspect` is height over width."""
    count = len(titles)
    rows = -(-count // columns)
    width = COLUMN_WIDTH if columns == 1 else max(PAGE_WIDTH, 1.75 * columns)
    page = Page(
        figsize=(width, 0.3 + rows * max(aspect * width / columns, 2.6 * aspect)),
        layout="constrained",
    )
    panels = [page.add_subplot(rows, columns, place + 1) for place in range(count)]
    for place, (axes, title) in enumerate(zip(panels, titles, strict=True)):
        letter = f"({ascii_lowercase[place]}) " if 1 < count <= len(ascii_lowercase) else ""
        if columns > 2 and len(title) > 30:
            title = title.replace(", ", ",\n")
        axes.set_title(letter + title)
    return page, panels


def add_legend(page: Page, handles: Iterable[Artist], title: str | None = None) -> None:
    if entries := list(handles):
        columns = 2 if page.get_figwidth() < PAGE_WIDTH else 4
        page.legend(handles=entries, loc="outside lower center", ncols=columns, title=title)
        _lengthen(page, lines=-(-len(entries) // columns) + bool(title))


def add_heading(page: Page, heading: str) -> None:
    if heading:
        page.suptitle(heading, wrap=True)
        _lengthen(page, lines=heading.count("\n") + 1)


def thin_ticks(page: Page) -> None:
    """Over several decades, minor ticks only crowd an axis, and take most of the time to draw."""
    for axis in (each for axes in page.axes for each in (axes.xaxis, axes.yaxis)):
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log" and high > 1e3 * low:
            axis.set_minor_locator(NullLocator())


def _lengthen(page: Page, *, lines: int) -> None:
    """Make room for text, so that the panels keep their size."""
    page.set_figheight(page.get_figheight() + 0.18 * lines + 0.06)


def lay_along(axis: Axis, coordinate: xr.DataArray) -> np.ndarray:
    """Give a plot's axis the scale of a sweep's axis, and return the places of its values."""
    if is_logarithmic(coordinate):
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
        axis.set_major_locator(LogLocator(numticks=7))
    elif coordinate.dtype.kind in "iu":
        axis.set_major_locator(MaxNLocator("auto", integer=True))
    if is_numeric(coordinate):
        return coordinate.values.astype(float)
    places = np.arange(coordinate.size, dtype=float)
    names = [value_text(str(coordinate.name), value) for value in coordinate.values.tolist()]
    crowded = axis is axis.axes.xaxis and sum(map(len, names)) > 30
    axis.set_ticks(places, names, rotation=90 if crowded else 0)
    return places
