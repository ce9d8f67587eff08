"""The steady state, by an iteration that solves the near unknowns exactly.

A coherence that turns much faster than the baths act is far: it just follows what drives it,
divided by its frequency. The populations and the other coherences are near, and share an LU.
The two parts are updated in turn until the residual of the whole equation is at rounding
level. If that goes slowly, more coherences count as near; in the end all do.
"""

import math
from dataclasses import dataclass

import numpy as np

from heatsweep.solver._equation import Equation
from heatsweep.solver._kernel import Complexes, Indices, Reals
from heatsweep.solver._linear._banded import Banded, factorise, lay_out
from heatsweep.solver._linear._factored import Factored, factor_by_sector
from heatsweep.solver._linear._support import Levels, describe_levels, near_pairs, seed_pairs
from heatsweep.solver._linear._terms import Terms, collect_terms

_MARGIN = 8.0  # a near coherence turns at most this many times faster than the baths act
_WIDENING = 4.0
_REACH = 5.0  # in spans: coherences further out are left out, if they prove negligible
_NEGLIGIBLE = 1e-14  # an element of ρ
_TOLERANCE = 4e-15  # of the residual, against the terms that make it up
_ROUNDING_FLOOR = 2e-13  # a residual that stalls under this has done so on rounding
_SLOW = 0.5  # a sweep should shrink the residual by this
_MOST_JUMPS = 1e12  # a relaxation that takes more jumps than this is lost in rounding
_CHEAP_LU = 10_000_000  # elements


class ConvergenceError(RuntimeError):
    """The linear solver could not bring its residual down."""


class NonUniqueSteadyStateError(ValueError):
    """The master equation has more than one steady state."""


@dataclass(frozen=True)
class Solution:
    """A steady state of unit trace, with what its error is estimated from.

    Attributes:
        residual: dρ/dt as computed.
        turnover: For each unknown, about the sum of the terms that it puts into dρ/dt.
    """

    pairs: Indices
    state: Complexes
    residual: Complexes
    turnover: Reals
    banded: Banded


def solve(equation: Equation) -> Solution:
    """Find the steady state, and make sure that it is the only one."""
    levels = describe_levels(equation)
    seeds = seed_pairs(levels)
    if math.isinf(equation.span):
        return _solve_with(equation, levels, factor_by_sector(equation, seeds))

    # Each term moves a coherence by at most one span, at the price of a factor rate/frequency.
    distance = np.abs(np.subtract.outer(levels.energies, levels.energies))
    strongest = float(levels.strength.max())
    reach = _REACH * equation.span + 2 * _MARGIN * strongest + levels.tolerance
    while True:
        terms = collect_terms(equation, seeds, distance <= reach, closed=False)
        solution = _solve_with(equation, levels, terms)
        boundary = solution.state[distance[terms.pairs[:, 0], terms.pairs[:, 1]] > reach]
        if not boundary.size or np.abs(boundary).max() * strongest <= _NEGLIGIBLE * reach:
            return solution
        reach *= 2


def _solve_with(equation: Equation, levels: Levels, operator: Terms | Factored) -> Solution:
    pairs = operator.pairs
    rows, columns = pairs[:, 0], pairs[:, 1]
    frequency = levels.energies[rows] - levels.energies[columns]
    rate = levels.strength[rows] + levels.strength[columns]
    diagonal = levels.pole[rows] + levels.pole[columns].conj()
    size = levels.gross[rows] + levels.gross[columns] + np.abs(frequency)
    sink = float(rate.max()) or 1.0
    margin, home = _MARGIN, equation.home
    while True:
        inside = near_pairs(levels, margin)
        near = inside[rows, columns]
        exact = bool(near.all()) or margin > 1e12
        terms = operator
        if not isinstance(terms, Terms):
            terms = collect_terms(equation, pairs, inside, closed=True)
        layout = lay_out(equation.jumps, pairs, near)
        for _ in range(3):
            banded = factorise(layout, terms, frequency, home, sink)
            state, fullest = _first_guess(banded, home, sink)
            if fullest == home:
                break
            home = fullest

        if _jumps_to_relax(banded, rate + 1e-10 * sink) <= _MOST_JUMPS:
            inverse = np.divide(1, diagonal, out=np.zeros_like(diagonal), where=~near)
            solution = _iterate(operator, banded, state, frequency, size, inverse)
            if solution is not None:
                return solution
            if exact:
                raise ConvergenceError(
                    "The steady state's residual stays above rounding even in a direct solve. "
                    "The rates may span too many orders of magnitude: check the baths' alpha, "
                    "temperatures and spectral densities."
                )
        elif exact or layout.size > _CHEAP_LU:
            raise NonUniqueSteadyStateError(
                "The system has more than one steady state, or relaxes too slowly to tell "
                f"(over {_MOST_JUMPS:.0e} times slower than its fastest decay). Some part of it "
                "is cut off from the baths, or the baths respect one of its symmetries. "
                "Give initial_state= to get the state that it settles in."
            )
        margin *= _WIDENING


def _first_guess(banded: Banded, home: int, sink: float) -> tuple[Complexes, int]:
    """Return the near part's steady state, and a better home if this one is all but empty."""
    source = np.zeros(len(banded.layout.place), np.complex128)
    source[home] = -sink
    state = banded.solve(source)
    populations = np.abs(state[: banded.layout.dimension].real)
    fullest = int(populations.argmax())
    return state, fullest if populations[fullest] > 100 else home


def _jumps_to_relax(banded: Banded, rate: Reals) -> float:
    """Estimate by inverse iteration how many jumps the slowest mode takes to reach the sink."""
    flow = np.sin(np.arange(2.0 * len(rate)) ** 2).view(np.complex128) + 0.5
    flow[banded.layout.place < 0] = 0
    for _ in range(2):
        flow = rate * banded.solve(flow / _norm(flow))
        if (jumps := _norm(flow)) < 1e-6 * _MOST_JUMPS or not math.isfinite(jumps):
            break
    return jumps


def _iterate(
    operator: Terms | Factored,
    banded: Banded,
    state: Complexes,
    frequency: Reals,
    size: Reals,
    inverse: Complexes,
) -> Solution | None:
    """Update the far and the near part in turn. Return None if that goes too slowly."""
    turning = -1j * frequency
    near, far = state, np.zeros_like(state)
    any_far, from_far = inverse.any(), far
    errors = [math.inf, math.inf]
    while True:
        from_near = operator.apply(near) + turning * near
        if any_far:
            far = far - inverse * (from_near + from_far)
            from_far = operator.apply(far) + turning * far
        residual, state = from_near + from_far, near + far
        turnover = size * np.abs(state)
        error, scale = _norm(residual), turnover.sum()
        stalled = not error < _SLOW**2 * errors[-2]
        if error <= (_ROUNDING_FLOOR if stalled else _TOLERANCE) * scale:
            trace = state[: banded.layout.dimension].real.sum()
            return Solution(
                operator.pairs, state / trace, residual / trace, turnover / abs(trace), banded
            )
        if stalled:
            return None
        errors.append(error)
        near = near - banded.solve(residual)


def _norm(vector: Complexes) -> float:
    return float(np.abs(vector.view(np.float64)).sum())
