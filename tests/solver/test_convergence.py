"""`converge_levels`, against closed forms, the reference values, and solves of all states."""

import csv
import math
import pickle
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import qutip

from benchmarks.truncated_models import FAMILIES, lowering, rabi_chain
from heatsweep.solver import (
    METHODS,
    Bath,
    Drive,
    Lead,
    Lindblad,
    NonUniqueSteadyStateError,
    OpenSystem,
    TooLargeError,
    TrustWarning,
    converge_levels,
    qubit_resonator_chain,
    steady_state,
)
from heatsweep.sweeps import heat_valve

with (Path(__file__).parents[1] / "data/converged_chain.csv").open() as file:
    REFERENCE = [{name: float(text) for name, text in row.items()} for row in csv.DictReader(file)]


def oscillator(levels, hot=2.0, alpha=0.01):
    a = np.diag(np.sqrt(np.arange(1.0, levels)), 1)
    baths = {"hot": Bath(a + a.T, hot, alpha), "cold": Bath(a + a.T, 1.0, alpha)}
    return OpenSystem(a.T @ a, baths, truncated_modes=[0])


def exact_current(hot):
    """ω γ (n_hot − n_cold)/2, for two baths with the same rate γ."""
    rate = 2 * math.pi * 0.01**2 * 0.1 / (1 + 1e-4)
    return rate * (1 / math.expm1(1 / hot) - 1 / math.expm1(1)) / 2


def chain(*couplings, **values):
    return lambda levels: qubit_resonator_chain(*couplings, levels=levels, **values)


def assert_agrees_with_all_states(build, levels, **options):
    """The search leaves states out, and finds the currents of the whole model at these levels."""
    found, whole = converge_levels(build, **options), steady_state(build(levels), **options)
    assert found.converged
    assert found.states < build(found.levels).dimension
    for name in ("heat_current", "conserved_current"):
        ours, true = (getattr(each, name) for each in (found.result, whole))
        assert ours == pytest.approx(true, rel=0, abs=2e-3 * max(map(abs, true.values())))
    return found


@pytest.mark.parametrize(
    "row", [pytest.param(row, marks=[pytest.mark.slow] * (row["g"] > 5)) for row in REFERENCE]
)
def test_the_reference_values(row):
    values = dict(row)
    current = values.pop("current")
    found = converge_levels(chain(**values))
    assert found.converged
    assert found.change < 1e-3
    assert found.result.conserved_current["left"] == pytest.approx(current, rel=2e-3)


@pytest.mark.parametrize(("hot", "options"), [(3.0, {}), (5.0, {}), (20.0, {"max_levels": 300})])
def test_a_hot_oscillator_reaches_its_closed_form_in_few_steps(hot, options):
    tried = []
    found = converge_levels(lambda n: tried.append(n) or oscillator(n, hot), **options)
    assert found.converged
    assert found.levels == max(tried) > 16
    assert len(tried) < 20
    assert found.result.conserved_current["hot"] == pytest.approx(exact_current(hot), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{"method": name} for name in (*METHODS, "heom") if name != "unified"]
    + [{"approach": "local"}],
)
def test_every_method_at_strong_coupling(options):
    assert_agrees_with_all_states(chain(2.5, 0.3, T_left=0.5), 9, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"method": "redfield"}, {"method": "ule"}, {"psa_cutoff": 1e7}]
)
def test_far_states_are_kept_for_their_virtual_transitions(options):
    """Without them, `heat_current` is some percent off."""
    assert_agrees_with_all_states(chain(4.5, 0.1, T_left=0.4), 12, **options)


def test_unified_converges_where_its_clusters_stay_apart():
    assert_agrees_with_all_states(chain(0.003, 0.003, T_left=0.6), 7, method="unified")


def test_unified_stops_where_its_clusters_merge():
    with pytest.warns(TrustWarning, match="clusters merge"):
        found = converge_levels(chain(0.3, 0.2), method="unified")
    assert not found.converged
    assert "cluster_spread" in found.result.flags
    assert found.levels < 12


def test_a_model_with_no_conserved_number():
    assert_agrees_with_all_states(partial(rabi_chain, g=0.5, g12=0.2, T_left=0.5), 8)


def test_complex_operators_and_dense_arrays_with_no_factors():
    def build(levels):
        a, b, s = (each.full() for each in lowering(levels, levels, 2))
        hops = 0.1j * a.T @ b + 0.1 * b.T @ s + 0.07 * s.T @ a
        baths = {"hot": Bath(1j * (a - a.T), 0.6), "cold": Bath(b + b.T, 0.2)}
        return OpenSystem(a.T @ a + 1.2 * b.T @ b + s.T @ s + hops + hops.conj().T, baths)

    assert_agrees_with_all_states(build, 10)


@pytest.mark.parametrize("approach", ["global", "local"])
def test_driven_cavities_reach_their_closed_form(approach):
    def build(levels):
        a, b = lowering(levels, levels)
        number = a.dag() * a + b.dag() * b
        return OpenSystem(
            number + 0.01 * (a.dag() * b + b.dag() * a),
            {"a": Lindblad([0.02**0.5 * a]), "b": Lindblad([0.02**0.5 * b])},
            number,
            observables={"photons": b.dag() * b},
            drive=Drive(0.012 * a.dag(), 1.0, number),
        )

    found = converge_levels(build, approach=approach)
    assert found.converged
    assert found.states < found.levels**2
    photons = (0.012 * 0.01 / (0.01**2 + 0.01**2)) ** 2
    assert found.result.expectations["photons"] == pytest.approx(photons, rel=2e-3)


def test_biased_leads_that_fill_a_level_far_above_the_ground_state():
    def build(levels):
        c, a, b = lowering(2, levels, levels)
        n, x = c.dag() * c, a + a.dag()
        baths = {
            "source": Lead(c, 0.2, 7e-5, 30.8),
            "drain": Lead(c, 0.2, 7e-5, 29.2),
            "phonons": Bath(x + b + b.dag(), 0.2),
        }
        return OpenSystem(30 * n + a.dag() * a + 1.3 * b.dag() * b + 0.4 * n * x, baths)

    found, whole = converge_levels(build), steady_state(build(9))
    assert found.converged
    assert found.result.particle_current == pytest.approx(whole.particle_current, rel=2e-3)


def test_a_current_that_passes_through_a_high_empty_state():
    """Each bath has an oscillator of its own, and only a qubit at 25 T joins them."""

    def build(levels):
        a, s, b = lowering(levels, 2, levels)
        link = 0.1 * (s + s.dag())
        baths = {"hot": Bath(a + a.dag() + link, 0.5), "cold": Bath(b + b.dag() + link, 0.3)}
        return OpenSystem(a.dag() * a + 1.1 * b.dag() * b + 8.7 * s.dag() * s, baths)

    rate = 2 * math.pi * 0.1**2 * 0.01**2 * 0.1 * 8.7 / (1 + 0.087**2)
    closed_form = 8.7 * rate * (math.exp(-8.7 / 0.5) - math.exp(-8.7 / 0.3)) / 2
    found = converge_levels(build, method="fsa")
    assert found.converged
    assert found.result.heat_current["hot"] == pytest.approx(closed_form, rel=2e-3)


@pytest.mark.slow
def test_a_hot_ladder_that_hides_among_the_states_of_a_cold_one():
    def build(levels):
        a, b = lowering(levels, levels)
        baths = {
            "hot": Bath(a + a.dag(), 5.0),
            "cold": Bath(a + a.dag(), 1.0),
            "spectator": Bath(b + b.dag(), 0.01),
        }
        return OpenSystem(5 * a.dag() * a + 0.03 * b.dag() * b, baths)

    rate = 2 * math.pi * 0.01**2 * 0.1 * 5 / (1 + 0.05**2)
    closed_form = 5 * rate * (1 / math.expm1(1) - 1 / math.expm1(5)) / 2
    found = converge_levels(build)
    assert found.converged
    assert found.result.heat_current["hot"] == pytest.approx(closed_form, rel=2e-3)


@pytest.mark.slow
def test_a_turning_point_does_not_end_the_search():
    few, more = (steady_state(chain(6.53, 0.123)(n)).heat_current["left"] for n in (11, 12))
    assert more == pytest.approx(few, rel=1e-3)
    found = assert_agrees_with_all_states(chain(6.53, 0.123), 20)
    assert abs(found.result.heat_current["left"] / more - 1) > 0.01


@pytest.mark.slow
@pytest.mark.parametrize("name", FAMILIES)
def test_drawn_models_are_within_a_few_tolerances_of_a_solve_of_all_states(name):
    build = FAMILIES[name](np.random.default_rng([7, len(name)]))
    found = converge_levels(build)
    true = steady_state(build(found.levels + 2)).conserved_current
    assert found.converged
    allowed = 3e-3 * max(map(abs, true.values()))
    assert found.result.conserved_current == pytest.approx(true, rel=0, abs=allowed)


def test_the_state_and_the_measures_are_those_of_the_models_own_space():
    found = converge_levels(lambda n: heat_valve(0.3, g=0.05, T_left=0.7, levels=n))
    system, result = heat_valve(0.3, g=0.05, T_left=0.7, levels=found.levels), found.result
    assert found.states < system.dimension
    state = pickle.loads(pickle.dumps(result)).state
    assert state.dims == [[found.levels, 2, found.levels]] * 2
    assert (state - steady_state(system).state).norm() < 1e-3
    for name, operator in system.observables.items():
        assert result.expectations[name] == pytest.approx(np.trace(operator @ state.full()).real)
    tops = [state.ptrace(n).diag()[-1] for n in (0, 2)]
    assert result.trust["top_population"] == pytest.approx(max(tops), abs=1e-15)
    assert result.trust["truncation_error"] < 1e-3


def test_in_equilibrium_the_state_converges_though_no_current_moves():
    def build(levels):
        a = qutip.destroy(levels)
        return OpenSystem(
            a.dag() * a, {"b": Bath(a + a.dag(), 2.0)}, observables={"n": a.dag() * a}
        )

    found = converge_levels(build)
    assert found.converged
    assert found.result.expectations["n"] == pytest.approx(1 / math.expm1(0.5), rel=3e-3)


@pytest.mark.parametrize(
    ("build", "options", "flag"),
    [
        (chain(1, 0.1), {"approach": "local"}, "coupling_ratio"),
        (chain(0.01, 0.03), {"method": "fsa"}, "secular_ratio"),
    ],
)
def test_converged_speaks_of_the_levels_alone(build, options, flag):
    with pytest.warns(TrustWarning, match=flag):
        assert converge_levels(build, **options).converged


def test_several_steady_states_are_an_error():
    with pytest.raises(NonUniqueSteadyStateError):
        converge_levels(chain(0, 0))


def test_the_cap_is_reported():
    with pytest.warns(TrustWarning, match="max_levels"):
        found = converge_levels(chain(0.01, 0.01), max_levels=4)
    few, last = (steady_state(chain(0.01, 0.01)(n)).heat_current["left"] for n in (3, 4))
    assert (found.levels, found.converged) == (4, False)
    assert found.result.heat_current["left"] == pytest.approx(last, rel=1e-3)
    assert found.change == pytest.approx(abs(last - few) / max(last, few), rel=0.01)
    assert "truncation_error" in found.result.flags


@pytest.mark.parametrize("cap", [12, 17, 22, 39])
def test_a_current_that_alternates_runs_to_the_cap(cap):
    with pytest.warns(TrustWarning, match="max_levels"):
        found = converge_levels(
            lambda n: oscillator(n, 0.5, alpha=0.01 + 0.001 * (n % 2)), max_levels=cap
        )
    assert (found.levels, found.converged) == (cap, False)


@pytest.mark.parametrize(
    ("error", "words"), [(TooLargeError, "memory"), (MemoryError, "memory"), (ValueError, "model")]
)
@pytest.mark.parametrize("room", [3, 7, 20])
def test_a_refusal_leaves_the_result_with_the_most_levels(error, words, room):
    def build(levels):
        if levels > room:
            raise error
        return oscillator(levels, 5.0)

    with pytest.warns(TrustWarning, match=f"Stopped at {room} levels.*{words}"):
        found = converge_levels(build)
    assert (found.levels, found.converged) == (room, False)
    assert words in found.refusal
    assert not found.change < 1e-3
    assert found.result.heat_current == steady_state(build(room)).heat_current


def test_a_fault_of_the_model_is_not_taken_for_a_refusal():
    with pytest.raises(KeyError):
        converge_levels(lambda n: oscillator(n, {3: 5.0}[n]))
