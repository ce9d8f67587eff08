"""Against QuTiP's hierarchy, with QuTiP's own exponents and Kato and Tanimura's current."""

import numpy as np
import pytest
import qutip
from qutip.solver.heom import HEOMSolver

from benchmarks.exact import against_qutip
from heatsweep.solver import Bath, OpenSystem, steady_state
from tests.solver.hierarchy.models import SX, SY, SZ, currents, exact, small_system
from tests.solver.systems import random_hermitian

pytestmark = pytest.mark.slow


def resonance(temperature):
    """A Lorentzian, whose Matsubara terms fall so fast that one is enough."""
    return qutip.UnderDampedEnvironment(T=temperature, lam=0.2, gamma=0.8, w0=1.2)


def by_qutip(hamiltonian, baths, depth):
    expanded = [
        (environment.approximate("matsubara", Nk=1, tag=name), qutip.Qobj(coupling))
        for name, (coupling, environment) in baths.items()
    ]
    rho, state = HEOMSolver(qutip.Qobj(hamiltonian), expanded, depth).steady_state()
    flows = []
    for name, (_, coupling) in zip(baths, expanded, strict=True):
        flow = 0
        for label in state.filter(level=1, tags=[name]):
            (term,) = state.exps(label)
            imaginary = {"R": 0, "I": term.ck, "RI": term.ck2}[term.type.name]
            flow += 2 * imaginary * (coupling**2 * rho).tr()
            flow -= term.vk * (coupling * state.extract(label)).tr()
        flows.append(flow.real)
    return np.array(flows), rho.full()


def three_levels():
    rng = np.random.default_rng(3)
    hamiltonian, one, other = (np.asarray(random_hermitian(rng, 3)) for _ in range(3))
    one, other = (each / np.linalg.norm(each, 2) for each in (one, other))
    return hamiltonian / 2, {"hot": (one, resonance(2.0)), "cold": (other, resonance(1.0))}


@pytest.mark.parametrize(
    ("hamiltonian", "baths"),
    [
        (SZ / 2, {"hot": (SX, resonance(2.0)), "cold": (SY, resonance(1.0))}),
        # The second bath commutes with H, so all its heat comes through the first one's coupling.
        (SZ / 2, {"hot": (SX, resonance(2.0)), "cold": (SZ, resonance(1.0))}),
        (
            SZ / 2 + SX / 5,
            {"a": (SX, resonance(2.0)), "b": (SZ, resonance(1.0)), "c": (SY, resonance(1.2))},
        ),
        three_levels(),
    ],
    ids=["with parity", "dephasing", "three baths", "complex"],
)
def test_couplings_that_do_not_commute(hamiltonian, baths):
    ours = {name: Bath(a, alpha=1.0, spectral_density=env) for name, (a, env) in baths.items()}
    result = exact(OpenSystem(hamiltonian, ours), heom_tolerance=1e-4)
    expected, rho = by_qutip(hamiltonian, baths, depth=4)
    np.testing.assert_allclose(currents(result), expected, atol=1e-3 * abs(expected).max())
    np.testing.assert_allclose(result.state.full(), rho, atol=1e-4)
    assert not result.flags


def test_the_same_exponents_and_depth_give_the_same_current():
    system = small_system("xx_qubits", 1.2, 0.1, 0.1, omega_c=100, T_left=1.0, T_right=0.1)
    assert against_qutip(system)["fixed_mismatch"] < 1e-9


def test_a_sum_of_exponents_is_pointed_to_the_environment_that_it_approximates():
    exact = qutip.DrudeLorentzEnvironment(T=1, lam=0.1, gamma=5)
    pade = getattr(exact, "approximate", lambda _, Nk: exact.approx_by_pade(Nk))("pade", Nk=3)
    system = OpenSystem(qutip.sigmaz(), {"bath": Bath(qutip.sigmax(), spectral_density=pade)})
    with pytest.raises(ValueError, match="pass the environment that it approximates"):
        steady_state(system, method="heom")
