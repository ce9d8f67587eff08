"""One solve on the lowest eigenstates, and what it shows of the two truncations."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..methods._options import SolverOptions, ignored_options
from ..methods._table import METHOD_TABLE
from ..results._quantities import Found
from ..results._result import SteadyState, result_of
from ..runtime._kernel import Complexes
from ..runtime._uncompiled import uncompiled_at_first
from ..system._bath import Bath
from ..system._system import OpenSystem, checked_system
from ..trust._truncation import relative_change, truncation_measures
from ._eigenstates import Eigenstates, Subspace


@dataclass(frozen=True, eq=False)
class Trial:
    """A system, solved on the states up to `energy` above its ground state.

    That is half way up a gap, so that it falls between the same states with other levels. It is
    infinite if no state is left out.
    """

    energy: float
    subspace: Subspace
    options: SolverOptions
    found: Found
    trust: dict[str, float]

    @property
    def states(self) -> int:
        """The number of states that were solved."""
        return self.subspace.system.dimension

    @property
    def is_whole(self) -> bool:
        """Whether no state was left out."""
        return self.subspace.vectors is None

    @cached_property
    @uncompiled_at_first
    def rho(self) -> Complexes:
        """The steady state on the states that were solved."""
        return self.found.basis.leave(self.found.rho)

    @cached_property
    def top_population(self) -> float:
        """The population of the fullest top level."""
        return self.subspace.top_population(self.rho)

    @cached_property
    def leak(self) -> float:
        """The share of the transitions that lead to a state that is left out."""
        system, local = self.subspace.whole, _is_local(self.options)
        baths = system.baths.values()
        # Only then must a thermal bath supply the energy of every transition.
        thermal = all(isinstance(bath, Bath) for bath in baths) and not (local or system.drive)
        hottest = max(bath.temperature for bath in baths) if thermal else math.inf
        return self.subspace.leak(np.abs(self.rho.diagonal()), hottest, local=local)

    def change_from(self, other: "Trial") -> float:
        """Return the relative move of the currents, or 0 if their errors explain it.

        Each kind is set against its own largest, since under `redfield` they can differ widely.
        """
        old, new = other.found, self.found
        return max(
            relative_change(before.tolist(), after.tolist(), old.error + new.error)
            for before, after in ((old.heat, new.heat), (old.conserved, new.conserved))
        )

    @uncompiled_at_first
    def result(self, change: float) -> SteadyState:
        """Return it as a result of the whole system, whose cut-off may be off by `change`."""
        whole = self.subspace.whole
        trust = self.trust | truncation_measures(whole, self.top_population, change)
        result = result_of(self.found, trust, self.options)
        return replace(result, _space=whole._space, _vectors=self.subspace.vectors)


def eigenstates_of(system: OpenSystem, options: SolverOptions) -> Eigenstates:
    """Diagonalise the Hamiltonian among whose eigenstates these options choose."""
    return Eigenstates(checked_system(system, whole=False), local=_is_local(options))


@uncompiled_at_first
def solve_lowest(eigenstates: Eigenstates, count: int, options: SolverOptions) -> Trial:
    """Solve a system on its `count` lowest eigenstates."""
    subspace, energies = eigenstates.lowest(count), eigenstates.energies
    energy = math.inf if count >= len(energies) else float(energies[count - 1 : count + 1].mean())
    found, trust = METHOD_TABLE[options.method].solve(subspace.system, options, None)
    return Trial(energy, subspace, options, found, trust)


def _is_local(options: SolverOptions) -> bool:
    return options.approach == "local" and "approach" not in ignored_options(options.method)
