"""`cotunnelling` does not hang on what cannot matter to it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heatsweep.solver import Bath, Drive, OhmicDrude, OpenSystem, steady_state


def ladder(energies, order=None, amplitude=None):
    order = np.arange(len(energies)) if order is None else np.array(order)
    a = np.diag(np.sqrt(np.arange(1.0, len(energies))), 1)[order][:, order]
    baths = {
        name: Bath(a + a.T, T, 0.03, OhmicDrude(0.1, 5), counter_term=True)
        for name, T in (("hot", 0.06), ("cold", 0.03))
    }
    drive = amplitude and Drive(amplitude * a.T, 0.9, a.T @ a)
    return OpenSystem(np.diag(np.array(energies)[order]), baths, drive=drive)


def estimate(system, **options):
    return steady_state(system, **options).trust["cotunnelling"]


def test_a_level_far_up_does_not_hide_the_current_through_virtual_states():
    system = ladder([0, 1, 1.9])
    found, exact = (steady_state(system, method=method) for method in ("psa", "heom"))
    missing = exact.conserved_current["hot"] / found.conserved_current["hot"] - 1
    assert missing > 1
    assert missing / 3 < found.trust["cotunnelling"] < 3 * missing


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.lists(st.floats(0.7, 3), min_size=1, max_size=4),
    st.randoms(use_true_random=False),
    st.sampled_from([None, 1e-9]),
)
def test_empty_levels_their_order_and_a_vanishing_drive_change_nothing(gaps, random, amplitude):
    energies = [0, *(1 + np.cumsum([0, *gaps]))]
    order = random.sample(range(len(energies)), len(energies))
    found = estimate(ladder(energies, order, amplitude), method="fsa")
    assert found == pytest.approx(estimate(ladder([0, 1.0]), method="fsa"), rel=0.01)
