"""Typed ODEs, their events, and sweeps."""

import pickle

import mpmath
import numpy as np
import pytest

import pseudosym

SPRING = """
    hamiltonian = "(p^2 + w^2*x^2)/2"
    parameters.w = 1
    fields = { x = { initial = 1, momentum = "p" }, p = { initial = 0 } }
    time = { end = 10, tolerance = 1e-12 }
    output.every = 0.5
"""
TURN = {"turn": {"zero": "p", "direction": "rising"}}


def test_an_ode_is_the_same_in_memory_in_a_folder_and_pickled(tmp_path):
    result = pseudosym.solve(SPRING, events=TURN)
    pseudosym.solve(SPRING, events=TURN, out=tmp_path / "run")
    for own in (result, pseudosym.load(tmp_path / "run"), pickle.loads(pickle.dumps(result))):
        assert own["x"].shape == (21,)
        assert np.abs(own["x"] - np.cos(own.t)).max() < 1e-12
        assert np.abs(own.monitors["energy"] - 0.5).max() < 1e-12
        assert own.events["turn"]["t"] == pytest.approx([np.pi, 3 * np.pi], abs=1e-12)
        assert own.to_xarray()["x"].dims == ("t",)
        assert own.plot("x").lines


def test_a_hamiltonian_is_a_keyword_and_has_32_digits():
    result = pseudosym.solve(
        hamiltonian="(p^2 + q^2)/2",
        fields={"q": {"initial": 1, "momentum": "p"}, "p": {"initial": 0}},
        time={"end": 1, "tolerance": 1e-28, "precision": "dd"},
    )
    with mpmath.workdps(40):
        assert abs(result.to_mpmath("q")[-1] - mpmath.cos(1)) < 1e-28


def test_a_number_can_be_replaced_between_steps():
    simulation = pseudosym.Simulation(SPRING)
    simulation.advance_to(np.pi)
    simulation["x"] = 2.0
    simulation.advance_to(np.pi + 1)
    assert simulation["x"] == pytest.approx(2 * np.cos(1), abs=1e-12)


@pytest.mark.parametrize("tables", [{}, {"events": TURN}])
def test_the_values_of_a_sweep_are_broadcast(tables):
    w, start = np.linspace(1, 2, 5)[:, None], np.array([1, 2, 3])
    result = pseudosym.sweep(SPRING, {"w": w, "x": start}, **tables)
    assert result["x"].shape == (5, 3, 21)
    assert np.abs(result.final("x") - start * np.cos(10 * w)).max() < 1e-11
    assert np.abs(result.final("energy") - (start * w) ** 2 / 2).max() < 1e-10


def test_a_member_that_fails_is_nan():
    with pytest.warns(pseudosym.AccuracyWarning, match="blows up"):
        result = pseudosym.sweep(
            fields={"u": {"initial": 1, "equation": "u^2"}},
            sweep={"u": [0.5, 2]},
            time={"end": 1, "tolerance": 1e-12},
        )
    assert result.final("u") == pytest.approx([1, np.nan], nan_ok=True)
