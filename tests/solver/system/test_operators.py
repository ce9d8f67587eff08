"""Operators in the forms that users bring: single precision, sparse, or dependent on time."""

import numpy as np
import pytest
import qutip
import scipy.sparse
from numpy.testing import assert_allclose

from heatsweep.solver import Bath, OpenSystem, evolve, steady_state
from heatsweep.solver.system._checks import bath_coupling, stored_operator
from tests.solver.systems import SX, SZ

BATHS = {"b": Bath(SX, 1.0)}


def rotated(diagonal, dtype):
    """U diag U†, multiplied out in the precision of `dtype`."""
    unitary = qutip.rand_unitary(len(diagonal), seed=1).full().astype(dtype)
    return unitary @ np.diag(diagonal).astype(dtype) @ unitary.conj().T


@pytest.mark.parametrize("form", [np.asarray, qutip.Qobj, scipy.sparse.csr_matrix, list])
def test_single_precision_gives_the_current_of_double_precision(form):
    def current(dtype):
        coupling = np.ones((4, 4))
        baths = {"hot": Bath(coupling, 2.0), "cold": Bath(coupling, 0.5)}
        system = OpenSystem(form(rotated([0, 1, 2.3, 3.9], dtype)), baths)
        return steady_state(system).heat_current["hot"]

    single = rotated([0, 1, 2.3, 3.9], np.complex64)
    assert np.abs(single - single.conj().T).max() > 1e-9
    assert current(np.complex64) == pytest.approx(current(np.complex128), rel=1e-5)


@pytest.mark.parametrize(
    "state", [np.float32([1, 2]) / np.sqrt(np.float32(5)), rotated([0.3, 0.7], np.complex64)]
)
def test_a_state_in_single_precision_is_normalised(state):
    (first,) = evolve(OpenSystem(SZ, BATHS), state, [0]).states
    assert first.tr() == pytest.approx(1, abs=1e-14)


@pytest.mark.parametrize("matrix", [[[5e9, 1000], [0, 7e9]], [[1, 0.1], [0.1 + 1e-7, 2]]])
def test_double_precision_keeps_its_tolerance(matrix):
    with pytest.raises(ValueError, match=r"must be Hermitian.*If that is rounding"):
        OpenSystem(matrix, BATHS)


def test_single_precision_is_no_excuse_for_a_real_fault():
    with pytest.raises(ValueError, match="must be Hermitian"):
        OpenSystem(np.float32([[1, 0.1], [0.101, 2]]), BATHS)
    with pytest.raises(ValueError, match="must be normalised"):
        evolve(OpenSystem(SZ, BATHS), np.float32([0.707, 0.707]), [0])


@pytest.mark.parametrize(
    "hamiltonian",
    [
        [SZ, [SX, "cos(t)"]],
        [SZ, [SX, np.cos]],
        [[SX, np.linspace(0, 1, 5)]],
        [SX, np.cos],
        qutip.QobjEvo([SZ, [SX, lambda t: np.cos(t)]]),
        lambda t: SZ + np.cos(t) * SX,
    ],
)
def test_a_hamiltonian_that_depends_on_time_is_pointed_to_drive(hamiltonian):
    with pytest.raises(ValueError, match=r"hamiltonian must not depend on time.*Drive\("):
        OpenSystem(hamiltonian, BATHS)


def test_a_lowering_operator_is_pointed_to_a_bosonic_lead():
    with pytest.raises(ValueError, match=r'must be Hermitian.*Lead\(.*statistics="bose"'):
        bath_coupling("coupling", qutip.destroy(3))


def test_an_operator_need_not_be_hermitian():
    lowering = stored_operator("a", qutip.destroy(3), 3)
    assert lowering.dtype == np.float64
    assert_allclose(lowering, np.diag([1, 2**0.5], k=1))
    with pytest.raises(ValueError, match="a must be finite"):
        stored_operator("a", [[0, np.inf], [0, 0]])


@pytest.mark.parametrize("excitations", [2, 4], ids=["some states", "all states"])
def test_results_stay_in_a_space_of_restricted_excitations(excitations):
    """For the second, the space is known by QuTiP's private `Qobj._dims`."""
    a, b = qutip.enr_destroy([3, 3], excitations)
    number = a.dag() * a + b.dag() * b
    baths = {"a": Bath(a + a.dag(), 0.2), "b": Bath(b + b.dag(), 0.2)}
    state = steady_state(OpenSystem(number, baths)).state
    assert (number * state).tr() == pytest.approx(2 / np.expm1(5), rel=1e-3)
