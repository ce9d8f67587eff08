"""Ranges, long integers, and names that vary together."""

import dataclasses
import warnings
from decimal import Decimal

import numpy as np
import pytest
import scipy.stats

from heatsweep.pipeline import Sweep, load_sweep
from heatsweep.pipeline.definition._axes import Axis
from heatsweep.pipeline.definition._coordinates import coordinates_of
from tests.pipeline.definition.solving import currents, exact_current, outcome, qubit, spy


def axis(declared, name="omega", **options):
    return Sweep(qubit, axes={name: declared}, **options).axes[name]


def test_range_values_are_those_that_people_type():
    rng = np.random.default_rng(0)
    for _ in range(100):
        start, step = (Decimal(int(n)).scaleb(-3) for n in rng.integers([-999, 1], 999))
        typed = [float(start + i * step) for i in range(rng.integers(2, 40))]
        assert (
            axis({"linear": [typed[0], typed[-1]], "points": len(typed)}).values.tolist() == typed
        )
    decades = axis({"log": [1e-7, 1e3], "points": 41}).values[::4].tolist()
    assert decades == [float(f"1e{power}") for power in range(-7, 4)]
    assert axis({"log": [0.1, 6.4], "points": 7}).values.tolist() == [
        0.1,
        0.2,
        0.4,
        0.8,
        1.6,
        3.2,
        6.4,
    ]


@pytest.mark.parametrize(
    ("scale", "ends", "points"),
    [("linear", [0.1, 0.9], 9), ("linear", [-1.3, 0.9], 100_000), ("log", [1e-3, 10], 81)],
)
def test_a_range_matches_the_values_that_numpy_gives_for_it(scale, ends, points):
    old = Axis((np.linspace if scale == "linear" else np.geomspace)(*ends, points))
    new = axis({scale: ends, "points": points})
    assert new.positions_in(old).tolist() == old.positions_in(new).tolist() == list(range(points))


@pytest.mark.parametrize(
    "seeds",
    [
        [2**63 - 1, 2**63, 2**63 + 1, 5],
        [-(2**63), 2**63 - 1, 2**63 - 2],
        [-1, 2**63 + 1, 2**63 + 2],
        [2**127 + 1, 2**127 + 2],
        [0.5, 2**53 + 1],
    ],
)
def test_integers_stay_exact(seeds):
    sweep = Sweep(spy(calls := []), axes={"seed": seeds})
    outcome(sweep)
    assert repr([call["seed"] for call in calls]) == repr(seeds)
    stored = Axis(sweep.axes["seed"].labels)
    assert list(map(str, stored.values.tolist())) == list(map(str, seeds))
    assert sweep.axes["seed"].positions_in(stored).tolist() == list(range(len(seeds)))
    other = Sweep(spy([]), axes={"seed": [seeds[-1] + 7, seeds[-1]]}).axes["seed"]
    assert other.positions_in(stored).tolist() == [-1, len(seeds) - 1]


def test_a_range_of_long_integers_stays_exact():
    declared = {"linear": [2**63 - 1, 2**63 + 1], "points": 3}
    seeds = Sweep(spy([]), axes={"seed": declared}).axes["seed"]
    assert seeds.values.tolist() == [2**63 - 1, 2**63, 2**63 + 1]
    assert seeds.positions_in(Axis(seeds.values.astype(float))).tolist()[::2] == [-1, -1]


def test_names_that_vary_together_make_one_dimension():
    pairs = {"T_hot": [1, 2, 1], "T_cold": {"linear": [0.1, 0.3], "points": 3}}
    sweep = Sweep(qubit, axes={"bias": {"together": pairs}, "omega": [1, 2]})
    expected = exact_current(np.array([1, 2]), np.c_[[1, 2, 1]], np.c_[[0.1, 0.2, 0.3]])
    np.testing.assert_allclose(currents(sweep).reshape(sweep.shape), expected, rtol=1e-10)
    coordinates = coordinates_of(sweep)
    assert coordinates["bias"].values.tolist() == [0, 1, 2]
    assert coordinates["T_cold"].dimensions == ("bias",)
    assert "bias: 3 rows of T_hot, T_cold" in repr(dataclasses.replace(sweep, time_limit=1))


def test_rows_are_matched_by_their_values():
    old = axis({"together": {"T_hot": [1, 2, 1, 1], "omega": [0.3, 1, 2, 2]}}, "row")
    new = axis({"together": {"omega": [2, 0.1 + 0.2, 2, 2, 1], "T_hot": [1] * 5}}, "row")
    assert new.positions_in(old).tolist() == [2, 0, 3, -1, -1]
    assert new.positions_in(Axis(np.arange(5))).tolist() == [-1] * 5


def sample(kind, points=256, seed=1):
    ranges = {
        "omega": {"log": [0.01, 100]},
        "T_hot": {"linear": [1, 3]},
        "T_cold": {"normal": [5, 0.5]},
    }
    members = axis({kind: ranges, "points": points, "seed": seed}, "sample").members
    return np.array([member.values for member in members.values()])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["sobol", "random"])
def test_samples_follow_their_distributions_and_their_seed(kind):
    omega, hot, cold = values = sample(kind)
    uniform = [(np.log10(omega) + 2) / 4, (hot - 1) / 2, scipy.stats.norm(5, 0.5).cdf(cold)]
    assert min(scipy.stats.kstest(each, "uniform").pvalue for each in uniform) > 0.01
    assert np.abs(np.corrcoef(uniform) - np.eye(3)).max() < 0.2
    one_a_cell = all(len(set((256 * each).astype(int))) == 256 for each in uniform)
    assert one_a_cell == (kind == "sobol")
    assert np.array_equal(sample(kind, points=100), values[:, :100])
    assert not np.isin(sample(kind, seed=2), values).any()


@pytest.fixture
def devices(tmp_path):
    def load(table, keys="", encoding="utf-8"):
        (tmp_path / "devices.csv").write_bytes(table.encode(encoding))
        (tmp_path / "sweep.toml").write_text(
            'model = "qubit_resonator_chain"\nunit = "5 GHz"\n'
            f'[axes]\ndevice = {{ file = "devices.csv"{keys} }}'
        )
        return load_sweep(tmp_path / "sweep.toml")

    return load


@pytest.mark.parametrize(
    ("table", "encoding"),
    [
        ("device,g (MHz),levels\nA,50.5,3\nB,100,4\n", "utf-8"),
        ("Cooldown 3\r\n\r\ndevice;g [MHz];levels\r\nA;50,5;3\r\nB;100,0;4\r\n", "utf-16"),
        ("device,g,levels\nA,50.5 MHz,3\nB,0.1 GHz,4\n", "utf-8-sig"),
    ],
)
def test_a_file_gives_a_row_a_point(devices, tmp_path, table, encoding):
    sweep = devices(table, encoding=encoding)
    (tmp_path / "devices.csv").unlink()
    device = dataclasses.replace(sweep, time_limit=1).axes["device"]
    assert device.values.tolist() == ["A", "B"]
    assert repr(device.members["g"]) == "50.5, 100 MHz"
    assert device.members["g"].model_values.tolist() == pytest.approx([0.0101, 0.02])
    assert device.members["levels"].values.tolist() == [3, 4]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("g,g21\n1,2\n", "(?s)devices.csv.*did you mean 'g2'.*columns"),
        ("1,2\n3,4\n", "needs a name"),
        ("g,g\n1,2\n", "two columns"),
        ("g,levels\n1,2.5\n", "column levels.*whole number"),
        ("g (mV),g12\n1,2\n", "column g.*unknown unit 'mV'"),
        ("g,g12\n1,2\n3,\n5,6\n", "line 3"),
    ],
)
def test_a_mistake_in_a_file_is_named(devices, table, words):
    with pytest.raises(ValueError, match=words):
        devices(table)


def test_columns_can_be_left_out(devices):
    sweep = devices("g,yield\n1,2\n3,4\n", ', columns = ["g"]')
    assert list(sweep.axes["device"].members) == ["g"]


@pytest.mark.parametrize(
    ("axes", "words"),
    [
        ({"a": {"together": {"omega": [1], "T_hot": [1, 2]}}}, "omega has 1, T_hot has 2"),
        ({"a": {"together": {"omga": [1]}}}, "axis a.*did you mean 'omega'"),
        ({"a": {"togther": {"omega": [1]}}}, "did you mean 'together'"),
        (
            {"a": {"together": {"omega": [1]}}, "omega": [2]},
            "omega is both varied along a and swept",
        ),
        ({"a": {"random": {"omega": {"log": [1, 2]}}}}, "points = 64"),
        ({"a": {"random": {"omega": [1, 2]}, "points": 2}}, "omega: expected { linear"),
        ({"a": {"random": {"omega": {"log": [0, 2]}}, "points": 2}}, "zero"),
        ({"a": {"random": {"omega": {"log": [1, 2]}}, "points": 2, "seed": -1}}, "seed"),
        ({"a/b": {"together": {"omega": [1]}}}, "letters, digits"),
        ({"method": {"together": {"omega": [1]}}}, "option of that name"),
        ({"status": {"together": {"omega": [1]}}}, "variable of that name"),
        ({"a": {"file": "nowhere.csv"}}, "nowhere.csv"),
    ],
)
def test_a_mistake_in_an_axis_is_named(axes, words):
    with pytest.raises(ValueError, match=words):
        Sweep(qubit, axes=axes)


@pytest.mark.parametrize("kind", ["random", "sobol"])
def test_two_sampled_axes_with_one_seed_get_a_warning(kind):
    def axes(**seed):
        sample = {"linear": [0.1, 1]}
        first, second = ({kind: {name: sample}, "points": 4} for name in ("g", "g12"))
        return {"one": first, "two": second | seed}

    with pytest.warns(UserWarning, match="one and two both have seed = 0") as caught:
        Sweep("qubit_resonator_chain", axes=axes())
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        Sweep("qubit_resonator_chain", axes=axes(seed=1))
