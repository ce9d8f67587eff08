"""What holds for every system, on seeded random complex ones."""

import math
from dataclasses import replace

import numpy as np
import pytest
import qutip
from hypothesis import given, settings
from hypothesis import strategies as st

from heatsweep.solver import (
    APPROACHES,
    METHODS,
    OpenSystem,
    master_equation,
    qubit_resonator_chain,
    steady_state,
)
from tests.solver.systems import currents, random_system, transformed

seeded = settings(derandomize=True, max_examples=40, deadline=None, database=None)
systems = st.builds(
    random_system,
    seed=st.integers(0, 10_000),
    d=st.integers(2, 7),
    temperatures=st.lists(st.sampled_from([0.0, 0.1, 0.6, 3.0]), min_size=2, max_size=3),
)
methods, approaches = st.sampled_from(METHODS), st.sampled_from(APPROACHES)


@seeded
@given(systems, methods, approaches)
def test_trace_and_hermiticity_are_preserved(system, method, approach):
    liouvillian = master_equation(system, method=method, approach=approach).liouvillian.full()
    change = liouvillian @ qutip.rand_dm(system.dimension, seed=0).full().ravel("F")
    change = change.reshape(system.dimension, -1)
    assert abs(change.trace()) < 1e-15
    assert np.abs(change - change.conj().T).max() < 1e-15


@seeded
@given(systems, methods, approaches)
def test_conserved_currents_sum_to_zero(system, method, approach):
    result = steady_state(system, method=method, approach=approach)
    assert abs(sum(result.conserved_current.values())) <= 3 * result.current_error < 1e-13


@seeded
@given(systems, st.sampled_from(["fsa", "unified", "ule"]), approaches)
def test_lindblad_forms_give_positive_states(system, method, approach):
    result = steady_state(system, method=method, approach=approach, cluster_width=0.1)
    assert result.state.eigenenergies().min() > -1e-14
    assert result.negativity < 1e-14


@seeded
@given(systems)
def test_global_fsa_obeys_the_second_law(system):
    result = steady_state(system, method="fsa")
    assert result.entropy_production >= -30 * result.current_error


@seeded
@given(systems, approaches, st.sampled_from([(0, "fsa"), (math.inf, "redfield")]), st.booleans())
def test_psa_meets_its_two_ends(system, approach, end, nearly):
    cutoff, method = end
    cutoff = min(max(cutoff, 1e-6), 1e9) if nearly else cutoff
    psa = steady_state(system, approach=approach, psa_cutoff=cutoff)
    other = steady_state(system, approach=approach, method=method)
    assert currents(psa) == pytest.approx(currents(other), rel=1e-9, abs=1e-16)


@pytest.mark.parametrize("approach", APPROACHES)
@pytest.mark.parametrize("method", METHODS)
class TestInvariance:
    @pytest.mark.parametrize("factor", [2 * np.pi * 5e9, 1e-24])
    def test_units_do_not_matter(self, method, approach, factor):
        values = {"g": 0.03, "g12": 0.4, "omega1": 1, "omega2": 1, "omega_res": 1.5}
        values |= {"T_left": 1, "T_right": 0.1, "omega_c": 100, "reference_frequency": 1}
        plain, scaled = (
            steady_state(
                qubit_resonator_chain(**{name: unit * x for name, x in values.items()}),
                method=method,
                approach=approach,
            )
            for unit in (1, factor)
        )
        assert currents(scaled) / factor**2 == pytest.approx(currents(plain), rel=1e-8, abs=0)
        assert (scaled.state - plain.state).norm() < 1e-8
        assert scaled.trust == pytest.approx(plain.trust, rel=1e-4, abs=1e-9, nan_ok=True)

    def test_a_constant_in_the_hamiltonian_does_not_matter(self, method, approach):
        system = qubit_resonator_chain(0.03, 0.4, levels=3)
        constant = 1000 * np.eye(36)
        raised = OpenSystem(
            system.hamiltonian + constant, system.baths, system.bare_hamiltonian - constant
        )
        a, b = (steady_state(s, method=method, approach=approach) for s in (system, raised))
        assert currents(b) == pytest.approx(currents(a), rel=1e-8, abs=0)

    @pytest.mark.parametrize("omega_res", [1.0, 1.5])
    def test_the_basis_does_not_matter(self, method, approach, omega_res):
        system = qubit_resonator_chain(0.03, 0.41, levels=3, omega_res=omega_res)
        u = qutip.rand_unitary(36, seed=5).full()
        rotated = transformed(system, lambda x: u @ x @ u.conj().T)
        a, b = (steady_state(s, method=method, approach=approach) for s in (system, rotated))
        assert currents(b) == pytest.approx(currents(a), rel=1e-8, abs=0)
        assert np.abs(currents(b) - currents(a)).max() <= a.current_error + b.current_error
        assert np.abs(u @ a.state.full() @ u.conj().T - b.state.full()).max() < 1e-8


def test_secular_part_of_ule_is_fsa():
    system = random_system(4)
    vectors = np.linalg.eigh(system.hamiltonian)[1]
    rotation = np.kron(vectors.conj(), vectors)
    ule, fsa = (
        rotation.conj().T @ master_equation(system, method=method).liouvillian.full() @ rotation
        for method in ("ule", "fsa")
    )
    secular = np.abs(fsa) > 1e-12
    assert secular.sum() == 5 * 5 + 20
    assert np.abs(ule - fsa)[secular].max() < 1e-11


def test_ule_nears_redfield_as_the_coupling_vanishes():
    def distance(alpha):
        system = random_system(4, alpha=alpha)
        ule, redfield = (steady_state(system, method=m).state for m in ("ule", "redfield"))
        return (ule - redfield).norm()

    assert distance(0.01) < 1e-3
    assert distance(0.001) / distance(0.01) == pytest.approx(0.01, rel=0.05)


def test_each_bath_has_its_own_window():
    system = random_system(6)
    wide, narrow = system.baths.values()
    baths = {
        "wide": replace(wide, relaxation_time=1e-3),
        "narrow": replace(narrow, relaxation_time=1e14),
    }
    mixed = OpenSystem(system.hamiltonian, baths)
    generator = qutip.liouvillian(qutip.Qobj(system.hamiltonian))
    for name, method in (("bath0", "redfield"), ("bath1", "fsa")):
        equation = master_equation(system, method=method)
        generator += equation.dissipators[name] + qutip.liouvillian(equation.lamb_shifts[name])
    assert (steady_state(mixed).state - qutip.steadystate(generator)).norm() < 1e-9
