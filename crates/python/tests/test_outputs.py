"""Digits that are asked for, and what a run gives beside its fields."""

import pickle

import matplotlib.pyplot as plt
import mpmath
import numpy as np
import pytest

import pseudosym

HEAT = {
    "domain": {"x": {"range": [0, "2*pi"]}},
    "parameters": {"a": 1},
    "fields": {"u": {"initial": "cos(x)", "equation": "a*lap(u)"}},
    "time": {"end": 1},
}

PLANE = {
    "domain": {
        "x": {"range": [0, "2*pi"], "points": 16, "label": "$depth", "unit": "m"},
        "y": {"range": [0, "2*pi"], "points": 8},
    },
    "fields": {"u": {"initial": "cos(3*x)*(1 + sin(y))", "equation": "-u"}},
    "time": {"end": 1, "tolerance": 1e-12, "unit": "s"},
    "output": {
        "times": [0.25, 0.5],
        "after": 0.25,
        "save": {"profile": "mean(u, y)", "slope": "dx(u)"},
        "spectra": {"power": {"of": "u", "along": "x"}},
    },
}


def test_digits_alone_choose_the_settings(tmp_path):
    for out in [None, tmp_path / "out"]:
        result = pseudosym.solve(HEAT, digits=22, out=out)
        with mpmath.workdps(40):
            assert abs(result.to_mpmath("u")[-1, 0] * mpmath.e - 1) < 1e-22
        assert result.accuracy.digits >= 22
        assert 'precision = "dd"' in result.chosen


@pytest.mark.parametrize("is_stored", [False, True])
def test_saved_formulas_and_spectra_are_read_and_drawn_as_fields_are(tmp_path, is_stored):
    result = pseudosym.solve(PLANE, out=tmp_path / "out" if is_stored else None)
    assert (result.fields, result.arrays) == (("u",), ("slope", "profile", "power"))
    assert list(result.t) == [0.25, 0.5, 1]
    decay, x = np.exp(-result.t)[:, None], result.x
    assert np.allclose(result["profile"], decay * np.cos(3 * x), rtol=0, atol=1e-11)
    assert np.allclose(result["slope"][:, :, 0], -3 * decay * np.sin(3 * x), rtol=0, atol=1e-11)
    is_excited = np.isclose(result.wavenumbers["power"], 3)
    assert np.allclose(result["power"], 0.75 * decay**2 * is_excited, rtol=0, atol=1e-11)

    dataset = result.to_xarray()
    assert (dataset["profile"].dims, dataset["power"].dims) == (("t", "x"), ("t", "k_power"))
    assert dataset["x"].attrs == {"long_name": "$depth", "units": "m"}
    assert result.plot("slope").get_xlabel() == r"\$depth (m)"
    spectrum = result.plot("power")
    assert (spectrum.get_yscale(), spectrum.get_title()) == ("log", "t = 1 s")
    plt.close("all")

    simulation = pseudosym.Simulation(PLANE)
    simulation.advance_to(1)
    for name in result.arrays:
        assert np.array_equal(simulation[name], result[name][-1])


def test_what_an_ode_saves_has_the_times_of_its_snapshots():
    result = pseudosym.solve(
        fields={"u": {"initial": 1, "equation": "-u"}},
        time={"end": 1},
        output={"every": 0.5, "monitor_every": 0.125, "save": {"square": "u^2"}},
    )
    assert np.allclose(result["square"], np.exp([0, -1, -2]), rtol=1e-6)


def test_a_parameter_changes_on_the_way_and_a_pickle_keeps_that():
    simulation = pseudosym.Simulation(HEAT, digits=10)
    simulation.advance_to(0.5)
    simulation.set_parameter("a", 3)
    copy = pickle.loads(pickle.dumps(simulation))
    assert copy.parameters == {"a": 3}
    copy.advance_to(1)
    assert copy["u"][0] == pytest.approx(np.exp(-2), rel=1e-10)
    with pytest.raises(pseudosym.ProblemError, match="no parameter `b`"):
        copy.set_parameter("b", 1)
