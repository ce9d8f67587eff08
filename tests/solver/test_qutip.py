"""Agreement with QuTiP, and the objects that are handed to it."""

import numpy as np
import pytest
import qutip

from heatsweep.solver import (
    APPROACHES,
    METHODS,
    Bath,
    OpenSystem,
    evolve,
    master_equation,
    qubit_resonator_chain,
    steady_state,
)
from tests.solver.systems import SX, SZ, between_two_baths, random_system, rate_and_occupation


def power_spectrum(bath):
    def spectrum(w):
        x = w / bath.temperature
        weight = -w / np.expm1(-x) if x else bath.temperature
        return 2 * np.pi * bath.alpha**2 * 0.1 * weight / (1 + (w / 100) ** 2)

    return spectrum


@pytest.mark.parametrize("method", ["redfield", "psa"])
@pytest.mark.parametrize(("g", "g12"), [(0.03, 0.47), (0.37, 0.21), (2.1, 0.33)])
def test_bloch_redfield_steady_state(method, g, g12):
    system = qubit_resonator_chain(g, g12, levels=2)
    hamiltonian = qutip.Qobj(system.hamiltonian)
    gaps = np.diff(hamiltonian.eigenenergies())
    tensor = qutip.bloch_redfield_tensor(
        hamiltonian,
        [(qutip.Qobj(bath.coupling), power_spectrum(bath)) for bath in system.baths.values()],
        sec_cutoff=0.1 / gaps[gaps != 0].min() if method == "psa" else -1,
        fock_basis=True,
    )
    state = steady_state(system, method=method, lamb_shift=False).state
    assert np.abs(state.full() - qutip.steadystate(tensor).full()).max() < 1e-9


def test_local_equation_is_the_usual_lindblad_equation():
    system = qubit_resonator_chain(0.05, 0.4, levels=3)
    lowering = [qutip.expand_operator(qutip.destroy(3), [3, 2, 2, 3], n) for n in (0, 3)]
    jumps = [
        np.sqrt(power_spectrum(bath)(omega)) * operator
        for bath, a in zip(system.baths.values(), lowering, strict=True)
        for omega, operator in ((1.5, a), (-1.5, a.dag()))
    ]
    expected = qutip.steadystate(qutip.Qobj(system.hamiltonian, dims=jumps[0].dims), jumps)
    state = steady_state(system, approach="local", lamb_shift=False).state
    assert (state - expected).norm() < 1e-9


def test_redfield_has_its_operator_form():
    system = random_system(3)
    energies, vectors = np.linalg.eigh(system.hamiltonian)
    omega = energies - energies[:, None]
    expected = qutip.liouvillian(qutip.Qobj(system.hamiltonian))
    for bath in system.baths.values():
        density, temperature = bath.spectral_density, bath.temperature
        gamma = np.pi * density.intensity(omega, temperature)
        gamma = gamma + 1j * density.shift(omega, temperature)
        inside = bath.alpha**2 * gamma * (vectors.conj().T @ bath.coupling @ vectors)
        lam, a = qutip.Qobj(vectors @ inside @ vectors.conj().T), qutip.Qobj(bath.coupling)
        expected += qutip.sprepost(lam, a) - qutip.spre(a * lam)
        expected += qutip.sprepost(a, lam.dag()) - qutip.spost(lam.dag() * a)
    found = master_equation(system, method="redfield").liouvillian
    assert np.abs(found.full() - expected.full()).max() < 1e-13


@pytest.mark.parametrize("approach", APPROACHES)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("system", [random_system(1), qubit_resonator_chain(0.3, 0.2, levels=2)])
def test_parts_give_the_steady_state_and_both_currents(system, method, approach):
    equation = master_equation(system, method=method, approach=approach)
    result = steady_state(system, method=method, approach=approach)
    hamiltonian = equation.hamiltonian
    with qutip.CoreOptions(auto_tidyup=False):
        rho = qutip.steadystate(equation.liouvillian.to("dense"))
        assert (rho - result.state).norm() < 1e-9
        whole = qutip.liouvillian(hamiltonian + sum(equation.lamb_shifts.values()))
        assert equation.liouvillian == whole + sum(equation.dissipators.values())
        for name, shift in equation.lamb_shifts.items():
            heat = (hamiltonian * equation.dissipators[name](rho)).tr().real
            work = (-1j * hamiltonian * qutip.commutator(shift, rho)).tr().real
            assert result.heat_current[name] == pytest.approx(heat, rel=1e-7)
            assert result.conserved_current[name] == pytest.approx(heat + work, rel=1e-7)


@pytest.mark.parametrize("approach", APPROACHES)
@pytest.mark.parametrize("method", METHODS)
def test_evolution_follows_mesolve(method, approach):
    system, start, times = random_system(2, alpha=0.2), qutip.basis(5, 1), [0, 3.0, 40.0]
    equation = master_equation(system, method=method, approach=approach)
    accuracy = {"atol": 1e-12, "rtol": 1e-11, "nsteps": 100_000}
    expected = qutip.mesolve(equation.liouvillian, start, times, options=accuracy).states
    history = evolve(system, start, times, method=method, approach=approach)
    assert max((a - b).norm() for a, b in zip(history.states, expected, strict=True)) < 1e-8
    heat = (equation.hamiltonian * equation.dissipators["bath0"](expected[1])).tr().real
    assert history.heat_current["bath0"][1] == pytest.approx(heat, rel=1e-6)


def test_a_qubit_relaxes_exponentially():
    system = between_two_baths(0.65 * SZ, SX, 0.0, 0.0, observables={"z": SZ})
    rates = [rate_and_occupation(bath, 1.3)[0] for bath in system.baths.values()]
    times = np.array([1e3, 0, 50, 1e15])
    history = evolve(system, [1, 0], times, method="fsa")
    excited = np.exp(-sum(rates) * times)
    assert history.expectations["z"] == pytest.approx(2 * excited - 1, abs=1e-13)
    assert history.heat_current["hot"] == pytest.approx(-1.3 * rates[0] * excited, abs=1e-17)


def test_a_cascade_with_equal_rates_has_no_eigenbasis_but_evolves():
    step = np.diag([1.0, 1.0], 1)
    middle = {"middle": np.diag([0, 1, 0])}
    system = between_two_baths(np.diag([0, 1.3, 2.6]), step + step.T, 0, 0, observables=middle)
    rate = sum(rate_and_occupation(bath, 1.3)[0] for bath in system.baths.values())
    times = np.array([100.0, 2000.0])
    found = evolve(system, [0, 0, 1], times, method="fsa").expectations["middle"]
    assert found == pytest.approx(rate * times * np.exp(-rate * times), rel=1e-10)


def test_the_slowest_chain_ends_in_its_steady_state():
    system = qubit_resonator_chain(0.001, 0.001, levels=3)
    history = evolve(system, np.eye(36)[9], [1e13])
    assert (history.states[0] - steady_state(system).state).norm() < 1e-6


@pytest.mark.parametrize("kind", [lambda x: x, lambda x: x.full(), lambda x: x.to("csr").data_as()])
def test_operators_may_be_qobjs_arrays_or_sparse(kind):
    hamiltonian, coupling = SZ & qutip.num(3), SX & (qutip.create(3) + qutip.destroy(3))
    hamiltonian += 0.3 * (SX & qutip.qeye(3))
    baths = {"a": Bath(kind(coupling), 1.0), "b": Bath(kind(SZ & qutip.qeye(3)), 0.2)}
    state = steady_state(OpenSystem(kind(hamiltonian), baths, dims=[2, 3])).state
    assert state.dims == [[2, 3], [2, 3]]
    assert state.tr() == pytest.approx(1)
