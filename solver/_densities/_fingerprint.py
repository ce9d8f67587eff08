"""Recognise a function that a model builds anew at every point of a sweep.

Two functions count as one if they have the same code, can read the same values (in closures,
defaults, globals and attributes) and give the same results at a set of frequencies. The values
show a change too narrow for those frequencies to meet; the results show one that is out of sight,
in a file or another module.
"""

import functools
import hashlib
import pickle
from collections.abc import Callable, Hashable, Iterator
from types import CodeType, FunctionType, MethodType, ModuleType

import numpy as np

from heatsweep.solver._kernel import Reals

_WITNESSES = 0.7 * 3.0 ** np.arange(-80, 50)
_MAX_DEPTH = 8


def fingerprint(source: object, evaluate: Callable[[Reals], Reals]) -> Hashable:
    """A key for `source`, a function or an object, whose results `evaluate` gives."""
    before = dict(_readable(source, (), set()))
    results = evaluate(_WITNESSES).tobytes()
    after = dict(_readable(source, (), set()))
    # What the call itself changes, a counter or a memo, is no parameter.
    return results, frozenset(before.items() & after.items())


def _readable(value: object, path: tuple, seen: set[int]) -> Iterator[tuple[tuple, Hashable]]:
    """Each value that can be reached from this one, as a hashable, with the way to it."""
    if isinstance(value, float | int | str | CodeType | ModuleType | np.ufunc | None):
        yield path, value
    elif isinstance(value, type):  # a model may define its class anew too
        yield path, value.__qualname__
    elif id(value) not in seen and len(path) < _MAX_DEPTH:
        seen.add(id(value))
        parts = _parts(value)
        if not parts:
            yield path, _digest(value, path, seen)
        for name, part in parts.items():
            yield from _readable(part, (*path, name), seen)


def _parts(value: object) -> dict[object, object]:
    if isinstance(value, FunctionType):
        return _function_parts(value)
    if isinstance(value, MethodType):
        return {"self": value.__self__, "function": value.__func__}
    if isinstance(value, functools.partial):
        return {0: value.func, 1: value.args, **value.keywords}
    attributes = getattr(value, "__dict__", None)
    if not attributes or hasattr(value, "__slots__"):
        return {}
    return {0: type(value), 1: vars(type(value)).get("__call__"), **attributes}


def _function_parts(function: FunctionType) -> dict[object, object]:
    code = function.__code__
    parts: dict[object, object] = {0: code, 1: function.__defaults__, 2: function.__kwdefaults__}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        try:
            parts[name] = cell.cell_contents
        except ValueError:  # not yet assigned
            continue
    for name in _names(code):
        value = function.__globals__.get(name)
        # Libraries are taken to stay as they are.
        if not isinstance(value, FunctionType) or value.__globals__ is function.__globals__:
            parts["global", name] = value
    return parts


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _digest(value: object, path: tuple, seen: set[int]) -> Hashable:
    """A container is one value, so that one which grows with each call is left out whole."""
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, list | tuple):
        return tuple(tuple(_readable(item, (*path, 0), seen)) for item in value)
    try:
        return hashlib.blake2b(pickle.dumps(value)).digest()
    except Exception:
        return type(value).__qualname__
