"""Large operators are held sparse, and behave as if they were not."""

import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import qutip
import scipy.sparse

from heatsweep.solver import Bath, Drive, Lead, Lindblad, OpenSystem, steady_state

D = 200
A = qutip.destroy(D)
N, X = A.dag() * A, A + A.dag()
FORMS = {
    "Qobj": lambda operator: operator,
    "dense Qobj": lambda operator: operator.to("dense"),
    "array": lambda operator: operator.full(),
    "coo": lambda operator: scipy.sparse.coo_matrix(operator.full().real),
    "single": lambda operator: operator.full().real.astype(np.float32),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_operator_reads_back_as_a_real_array(form):
    a, n, x = map(FORMS[form], (A, N, X))
    baths = {"b": Bath([x, x], 1.0), "l": Lead(a, 1.0, 0.1), "c": Lindblad([a])}
    system = OpenSystem(n, baths, n, observables={"x": x}, drive=Drive(FORMS[form](A.dag()), 1, n))
    system = pickle.loads(pickle.dumps(system))
    for found, expected in (
        (system.hamiltonian, N),
        (system.bare_hamiltonian, N),
        (system.observables["x"], X),
        (system.baths["b"].coupling, 2 * X),
        (system.baths["l"].coupling, A),
        (system.baths["c"].operators[0], A),
        (system.drive.operator, A.dag()),
        (system.drive.frame, N),
    ):
        assert (type(found), found.dtype) == (np.ndarray, np.float64)
        np.testing.assert_allclose(found, expected.full(), rtol=1e-6)


def test_the_system_keeps_its_own_copy_and_an_edit_of_that():
    given = scipy.sparse.csr_array(N.full().real)
    system = OpenSystem(given, {"b": Bath(X, 1.0)}, observables={"n": given})
    given.data[:] = 0
    system.hamiltonian[:] *= 2
    photons = steady_state(replace(system)).expectations["n"]
    assert photons == pytest.approx(1 / np.expm1(2))


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Bath(A, 1.0), "must be Hermitian"),
        (lambda: Bath(X * np.nan, 1.0), "must be finite"),
        (lambda: Bath([X, qutip.num(D + 1)], 1.0), "must have dimension 200"),
        (lambda: Lindblad([qutip.spre(qutip.destroy(15))]), "must act on states"),
        (lambda: Drive(A, 1.0, N), "pass its adjoint"),
        (lambda: Drive(A.dag(), 1.0, 0.37 * N), "whole numbers"),
        (lambda: OpenSystem(X, {"b": Bath(X, 1)}, drive=Drive(A.dag(), 1, N)), "must commute"),
    ],
)
def test_faults_are_reported_as_for_small_operators(build, words):
    with pytest.raises(ValueError, match=words):
        build()


def test_a_large_system_is_built_and_shown_without_a_dense_operator():
    a = qutip.destroy(5000)
    n = qutip.num(5000)
    tracemalloc.start()
    baths = {"b": Bath(a + a.dag(), 1.0), "c": Lindblad([a])}
    text = repr(OpenSystem(n, baths, n, observables={"n": n}, drive=Drive(a.dag(), 1.0, n)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "dimension 5000" in text
    assert peak < 5000**2
