import math

import numpy as np
import pytest
import qutip

from heatsweep.solver import (
    METHODS,
    Bath,
    OpenSystem,
    gibbs_state,
    negativity,
    qubit_resonator_chain,
    steady_state,
    truncation_levels,
)
from tests.solver.systems import ONE, SX, SZ, between_two_baths, random_system, rate_and_occupation


@pytest.mark.parametrize("method", ["psa", "fsa", "unified"])
@pytest.mark.parametrize(("hot", "cold"), [(1.0, 0.3), (0.2, 5.0), (1.0, 0.0), (0.03, 0.02)])
def test_qubit_between_two_baths(method, hot, cold):
    system = between_two_baths(0.65 * SZ, SX, hot, cold, observables={"z": SZ})
    (g1, n1), (g2, n2) = (rate_and_occupation(bath, 1.3) for bath in system.baths.values())
    total = g1 * (2 * n1 + 1) + g2 * (2 * n2 + 1)
    expected = 1.3 * g1 * g2 * (n1 - n2) / total
    result = steady_state(system, method=method)
    assert result.heat_current == pytest.approx({"hot": expected, "cold": -expected}, 1e-12, 0)
    assert result.expectations["z"] == pytest.approx(-(g1 + g2) / total)
    production = expected * (1 / cold - 1 / hot) if cold else math.inf
    assert result.entropy_production == pytest.approx(production, rel=1e-12, abs=0)


def test_oscillator_between_two_baths():
    a = qutip.destroy(40)
    system = between_two_baths(1.3 * a.dag() * a, a + a.dag())
    (g1, n1), (g2, n2) = (rate_and_occupation(bath, 1.3) for bath in system.baths.values())
    expected = 1.3 * g1 * g2 * (n1 - n2) / (g1 + g2)
    assert steady_state(system, method="fsa").heat_current["hot"] == pytest.approx(expected, 1e-12)


@pytest.mark.parametrize("temperature", [0.0, 0.05, 0.7])
def test_equal_temperatures_give_the_gibbs_state(temperature):
    system = qubit_resonator_chain(0.3, 0.2, T_left=temperature, T_right=temperature)
    result = steady_state(system, method="fsa")
    assert (result.state - gibbs_state(system, temperature)).norm() < 1e-12
    assert abs(result.heat_current["left"]) <= result.current_error < 1e-16
    assert abs(result.entropy_production) < 1e-16


@pytest.mark.parametrize("method", METHODS)
def test_pure_dephasing_carries_no_heat(method):
    baths = {"heat": Bath(SX, 0.5), "noise": Bath(SZ, 3.0)}
    result = steady_state(OpenSystem(SZ / 2, baths), method=method)
    assert result.heat_current["noise"] == 0
    assert (result.state - gibbs_state(SZ / 2, 0.5)).norm() < 1e-12


def test_a_common_bath_couples_through_the_sum():
    one, two = SX & ONE, ONE & SX
    hamiltonian = (SZ & ONE) / 2 + 0.52 * (ONE & SZ) + 0.01 * one * two

    def solve(coupling):
        baths = {"common": Bath(coupling, 1.0), "own": Bath(two, 0.1)}
        return steady_state(OpenSystem(hamiltonian, baths)).heat_current["common"]

    assert solve([one, two]) == solve(one + two) != solve(one)


def test_a_single_level_has_no_current():
    assert steady_state(OpenSystem([[2.0]], {"b": Bath([[1.0]], 1.0)})).heat_current == {"b": 0}


def test_gibbs_state_is_the_exponential():
    hamiltonian = qutip.Qobj(random_system(0, d=6).hamiltonian, dims=[[2, 3], [2, 3]])
    assert gibbs_state(hamiltonian, 0.4) == (-hamiltonian / 0.4).expm().unit()
    assert gibbs_state(np.diag([1, 0, 0]), 0).diag().tolist() == [0, 0.5, 0.5]


def test_negativity_sums_the_negative_eigenvalues():
    rotation = qutip.rand_unitary(4, seed=1)
    assert negativity(rotation * qutip.qdiags([-0.1, -0.02, 0.5, 0.62]) * rotation.dag()) == (
        pytest.approx(0.12)
    )
    assert negativity(qutip.rand_dm(4, seed=1)) == 0


@pytest.mark.parametrize("bound", [0.3, 1e-2, 1e-6])
@pytest.mark.parametrize("temperature", [0.05, 1.0, 20.0])
def test_truncation_rule_gives_the_fewest_levels(temperature, bound):
    def top(levels):
        return qutip.thermal_dm(levels, 1 / np.expm1(1.5 / temperature)).diag()[-1]

    levels = truncation_levels(1.5, temperature, bound)
    assert top(levels) < bound <= top(levels - 1)


def test_truncation_rule_gives_the_papers_four_levels():
    assert truncation_levels(1.5, 1.0) == 4
