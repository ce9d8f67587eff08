"""The error of a fixed cut-off: max(d, 5p).

p is the population of the fullest top level, and d the relative change of the currents when each
top level is dropped. p alone misses half of the large errors, since a small current leans on nearly
empty levels. d alone misses a current at a turning point. `benchmarks.truncation` counts how often
the two together are right.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..linear._iteration import ConvergenceError
from ..results._solved import Solved, solve_master_equation
from ..runtime._kernel import Complexes, Reals
from ..system._modes import below_top_levels, top_levels
from ..system._system import OpenSystem, projected, shared, sharing_work
from ._baths import in_equilibrium
from ._scales import ratio

if TYPE_CHECKING:
    from ..methods._options import SolverOptions

# A thermal oscillator that is cut off at n levels misses about n·p of its energy.
PER_POPULATION = 5.0
# Top levels that exchange less heat than this share of the current are not worth a second solve.
_NEGLIGIBLE = 2e-3


def top_population(system: OpenSystem, populations: Reals) -> float:
    """Return the fullest top level of a truncated mode, from populations in the user's basis."""
    return float(max(top_levels(len(populations), system._modes).dot(populations).tolist()))


def truncation_measures(system: OpenSystem, top: float, change: float) -> dict[str, float]:
    """Return the measures of the cut-off, from p and d."""
    trust = {"truncation_error": max(change, PER_POPULATION * top)}
    if system.truncated_modes:
        trust["top_population"] = top
    return trust


def measure_truncation(solved: Solved) -> dict[str, float]:
    """Take the measures of the cut-off, for a master equation's result on a system that has one."""
    top = top_population(solved.system, solved.generator.basis.populations(solved.rho))
    return truncation_measures(solved.system, top, _change_without_top(solved, top))


def change_under(system: OpenSystem, options: "SolverOptions", initial: Complexes | None) -> float:
    """Return d under a master equation, which stands in for a method that is too slow for it."""
    try:
        solved = solve_master_equation(system, options, initial)
    except (ValueError, ConvergenceError):
        return math.inf
    top = top_population(system, solved.generator.basis.populations(solved.rho))
    return _change_without_top(solved, top)


def relative_change(old: Sequence[float], new: Sequence[float], error: float) -> float:
    """Return the largest move of a current over the largest current; 0 if `error` explains it."""
    move = max([abs(a - b) for a, b in zip(old, new, strict=True)])
    return 0.0 if move <= error else move / max(map(abs, [*old, *new]))


def _change_without_top(solved: Solved, top: float) -> float:
    """Return d; or, if it is negligible, the heat that the top levels exchange over the current."""
    system, generator, currents = solved.system, solved.generator, solved.conserved.tolist()
    if in_equilibrium(system):
        return 0.0
    fastest = float(generator.decay.diagonal(0, 1, 2).real.max())
    exchanged = abs(top) * fastest * (generator.typical_frequency + generator.largest_offset)
    if (share := ratio(exchanged, max(solved.error, *map(abs, currents)))) < _NEGLIGIBLE:
        return share

    kept, initial = below_top_levels(system.dimension, system._modes), None
    if not len(kept):
        return math.inf
    if solved.solution is None:  # one of several steady states: stay with it
        initial = generator.basis.leave(solved.rho)[kept][:, kept]
        initial /= initial.trace().real or 1.0
    try:
        smaller = shared(system, _without_top_levels)
        fewer = solve_master_equation(smaller, solved.options, initial, error=solved.error)
    except (ValueError, ConvergenceError):  # then nothing speaks for the cut-off
        return math.inf
    return relative_change(currents, fewer.conserved.tolist(), 2 * solved.error)


def _without_top_levels(system: OpenSystem) -> OpenSystem:
    kept = below_top_levels(system.dimension, system._modes)
    return sharing_work(projected(system, lambda each: each[:, kept][kept], observables={}))
