"""Change what a store consists of, so that a kill leaves it as it was or as it was to be."""

from collections.abc import Callable, Container, Iterable, Mapping
from typing import Any

import numpy as np

from ._arrays import Array
from ._files import Files, Folder, StoreError
from ._layout import CHECKS, ROOT, Layout

Values = Mapping[str, np.ndarray]  # of the coordinates, by name


def create(
    files: Files, layout: Layout, coordinates: Values, fill: Callable[[Files], None]
) -> None:
    """Make a store that appears whole, with the first points that `fill` writes."""
    if not isinstance(files, Folder):
        _initialise(files, layout, coordinates)
        fill(files)
        layout.commit(files, only_top=True)
        return
    with files.staged(first=CHECKS) as folder:  # with its backup, a store can be repaired
        folder.put(ROOT, b"")
        _refuse_twins(folder, layout)
        _initialise(folder, layout, coordinates)
        fill(folder)
        layout.commit(folder)


def only_adds(old: Layout, new: Layout) -> bool:
    """Whether all chunks and checksums can stay as they are."""
    in_order = list(new.variables)[: len(old.variables)] == list(old.variables)
    return bool(old.checksums) and in_order and outline(old) <= outline(new)


def outline(layout: Layout) -> set[tuple[Any, ...]]:
    """All that the chunks depend on."""
    return {
        (a.name, a.dimensions, a.shape, a.chunks, a.dtype, a.staged, layout.digests.get(a.name))
        for a in layout.arrays()
    }


def add(files: Files, old: Layout, new: Layout, coordinates: Values) -> None:
    """Commit a layout that `only_adds`."""
    _refuse_twins(files, new)
    _tidy(files, old, new.arrays())
    _initialise(files, new, coordinates, done={array.name for array in old.arrays()})
    new.commit(files)


def rewrite(
    files: Files, old: Layout, new: Layout, coordinates: Values, fill: Callable[[Layout], None]
) -> None:
    """Have all chunks written anew beside the old ones, and switch over by one commit."""
    _refuse_twins(files, new)
    beside = new.staging(not old.status.staged)
    _tidy(files, old, new.arrays())
    _initialise(files, beside, coordinates)
    fill(beside)
    beside.commit(files)
    _tidy(files, beside, old.arrays())
    if beside.status.staged:  # back to the usual names
        for source, target in zip(beside.arrays(), new.arrays(), strict=True):
            for index in source.indices():
                files.link(source.key(index), target.key(index))
        new.commit(files)
        _tidy(files, new)


def _initialise(
    files: Files, layout: Layout, coordinates: Values, done: Container[str] = ()
) -> None:
    """Coordinates and statuses have all their chunks, so that a missing one is noticed."""
    for name, values in coordinates.items():
        if name not in done:
            layout.coordinates[name].write(files, (), values)
    for array in (layout.variables[key] for key in layout.checksums):
        for _, region in () if array.name in done else array.blocks(len(array.shape)):
            array.write(files, region, array.empty(array.chunks))


def _tidy(files: Files, layout: Layout, others: Iterable[Array] = ()) -> None:
    """Delete the files that the layout does not use, of its own arrays and of `others`."""
    used = {array.name: array for array in layout.arrays()}
    for name in {array.name for array in others} - used.keys():
        files.remove(name)
    for name, array in used.items():
        for key in files.listed(name):
            file = key.rpartition("/")[2]
            is_unused = file.startswith("c") if array.staged else file[0].isdigit()
            if is_unused or file.endswith(".partial"):
                files.remove(key)


def _refuse_twins(files: Files, layout: Layout) -> None:
    if not (isinstance(files, Folder) and files.ignores_case()):
        return
    first: dict[str, str] = {}
    for name in (array.name for array in layout.arrays()):
        if (twin := first.setdefault(name.casefold(), name)) != name:
            raise StoreError(f"this disk cannot tell the names {twin} and {name} apart: rename one")
