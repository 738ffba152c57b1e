"""The ways to give a problem, and how a bad one is refused."""

import pickle
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest

import pseudosym

TEXT = """
domain.x = { range = [0, "2*pi"], points = 16 }
fields.u = { initial = "cos(x)", equation = "lap(u)" }
time = { end = 1, step = 0.125 }
output.every = 0.25
"""
BOX = {
    "domain": {
        "x": {"range": [0, 1], "points": 4},
        "y": {"range": [0, 2], "points": 6, "boundary": "neumann"},
        "z": {"range": [1, 2], "points": 5, "boundary": "walls"},
    },
    "fields": {"u": {"equation": "0*u"}},
    "time": {"end": 1, "step": 1},
}
rough = pytest.mark.filterwarnings("ignore::pseudosym.AccuracyWarning")


def start(problem, initial, **tables):
    return pseudosym.Simulation(problem, fields={"u": {"initial": initial}}, **tables)


def test_an_end_takes_a_list_of_conditions():
    walls = {"x": [("u = 0", "lap(u) = 0"), ["u = 0", "lap(u) = 0"]]}
    result = pseudosym.solve(
        domain={"x": {"range": [0, "pi"], "points": 24, "boundary": "walls"}},
        fields={"u": {"initial": "sin(x)", "equation": "-lap(lap(u))", "walls": walls}},
        time={"end": 1, "tolerance": 1e-10},
    )
    assert abs(result["u"][-1] - np.exp(-1) * np.sin(result.x)).max() < 1e-10


def test_a_dict_of_arrays_is_a_table_with_its_own_coordinates():
    times = np.linspace(0, 2, 5)
    result = pseudosym.solve(
        domain={"x": {"range": [0, 1], "points": 24, "boundary": "walls"}},
        definitions={"g": {"t": times, "values": times**2, "smooth": True}},
        fields={"u": {"initial": {"x": [0, 0.25, 1], "values": [0, 1, 0]}, "equation": "g"}},
        time={"end": 2, "tolerance": 1e-10},
    )
    exact = np.interp(result.x, [0, 0.25, 1], [0, 1, 0]) + 8 / 3
    assert abs(result["u"][-1] - exact).max() < 1e-10


def test_every_form_gives_the_exact_solution(heat):
    Path("D=1.toml").write_text(TEXT, encoding="utf-16")
    sources = [TEXT, "D=1.toml", Path("D=1.toml"), heat, pseudosym.Problem(heat)]
    for result in [*map(pseudosym.solve, sources), pseudosym.solve(**heat)]:
        assert result.t.tolist() == [0, 0.25, 0.5, 0.75, 1]
        assert result["u"].dtype == np.float64
        assert abs(result["u"] - np.outer(np.exp(-result.t), np.cos(result.x))).max() < 1e-14
    assert [path.name for path in Path().iterdir()] == ["D=1.toml"]


def test_keywords_override_key_by_key(heat):
    base = pseudosym.Problem(heat)
    result = pseudosym.solve(base, time={"tolerance": 1e-9}, domain={"x": {"points": np.int32(8)}})
    assert (result["u"].shape, result.method) == ((5, 8), "adams")
    assert pseudosym.solve(base)["u"].shape == (5, 16)
    with pytest.raises(pseudosym.ProblemError, match="no parameter `D`"):
        pseudosym.solve(base, parameters={"D": 2})


@pytest.mark.parametrize(
    ("number", "exact"),
    [
        (0.1, "1/10"),
        (np.float64(-1e-7), "-1/10^7"),
        (Fraction(1, 3), "1/3"),
        (Decimal("0.1234567890123456789012345"), "0.1234567890123456789012345"),
        (mpmath.pi, "pi"),
        (1.5 - 0.1j, "3/2 - i/10"),
        (np.array(2), "2"),
    ],
)
def test_numbers_keep_every_digit(heat, number, exact):
    heat |= {"parameters": {"α": number}, "monitors": {"error": f"abs(α/({exact}) - 1)"}}
    assert pseudosym.Simulation(heat, time={"precision": "dd"}).monitors["error"] < 1e-31


@rough
def test_arrays_of_any_order_stride_and_type():
    values = np.arange(120).reshape(4, 6, 5)
    wide = np.zeros((8, 6, 10))
    wide[::-2, :, 1::2] = values
    kinds = [values.astype(kind) for kind in (">f8", "f2", "u1", "c8", np.longdouble, object)]
    for array in [np.asfortranarray(values), wide[::-2, :, 1::2], values.tolist(), *kinds]:
        assert np.array_equal(start(BOX, array)["u"], values)
    assert np.array_equal(start(BOX, (values * 1j).T.copy().T)["u"], values * 1j)


@rough
def test_functions_get_the_coordinates():
    simulation = start(BOX, "V + 1", definitions={"V": lambda x, y, z: x + 10 * y + 100 * z})
    x, y, z = np.ix_(simulation.x, simulation.y, simulation.z)
    assert np.array_equal(simulation["u"], x + 10 * y + 100 * z + 1)
    assert np.array_equal(start(BOX, lambda x, y, z: 2)["u"], np.full((4, 6, 5), 2))


def test_a_function_follows_the_grid_and_an_array_is_copied(heat):
    problem = pseudosym.Problem(heat, fields={"u": {"initial": np.sin}})
    simulation = pseudosym.Simulation(problem, domain={"x": {"points": 12}})
    assert np.array_equal(simulation["u"], np.sin(simulation.x))
    array = np.ones(16)
    problem = pseudosym.Problem(problem, fields={"u": {"initial": array}})
    array[:] = 2
    assert pseudosym.Simulation(problem)["u"][0] == 1
    assert start(problem, "3")["u"][0] == 3


def test_a_file_is_found_from_the_problems_folder(heat, monkeypatch):
    Path("data").mkdir()
    np.save("data/u0.npy", np.full(16, 7))
    Path("data/p.toml").write_text(TEXT.replace('"cos(x)"', '{ file = "u0.npy" }'))
    problem = pseudosym.Problem("data/p.toml")
    assert start(heat, Path("data/u0.npy"))["u"][0] == 7
    monkeypatch.chdir("data")
    assert pseudosym.Simulation(problem)["u"][0] == 7


def test_an_error_points_into_the_formula(heat):
    heat["fields"]["u"]["equation"] = "lap(u) + sinn(u)"
    with pytest.raises(pseudosym.ProblemError) as caught:
        pseudosym.solve(heat)
    error = pickle.loads(pickle.dumps(caught.value))
    assert isinstance(error, ValueError)
    assert (error.cause, error.remedy) == ("unknown function `sinn`", "did you mean `sin`?")
    line, pointer = str(error).splitlines()[2:4]
    assert line[pointer.index("^") :][: pointer.count("^")] == "sinn(u)"


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"feilds": {"u": 1}}, "did you mean `fields`"),
        ({"time": {"end": float("nan")}}, "must be finite"),
        ({"time": {"end": None}}, "`time.end` cannot be None"),
        ({"time": {"a b": 1}}, "no key"),
        ({"time": {"method": "bcm6"}}, "nearest names are bccm6"),
        ({"fields": {"u": {"equation": np.sin}}}, "only initial data and definitions"),
        ({"fields": {"u": {"initial": np.ones(15)}}}, r"shape is \[15\]"),
        ({"fields": {"u": {"initial": np.ones(0)}}}, r"shape is \[0\]"),
        ({"fields": {"u": {"initial": np.full(16, np.inf)}}}, "not finite"),
        ({"fields": {"u": {"initial": np.ma.masked_all(16)}}}, "masked"),
        ({"fields": {"u": {"initial": ["1"] * 16}}}, "array of numbers"),
        ({"fields": {"u": {"initial": [[1], [1, 2]]}}}, "no array"),
        ({"fields": {"u": {"initial": lambda x: None}}}, "array of numbers"),
        ({"threads": 0}, "1 or more"),
        ({"resume": True}, "`out=`"),
    ],
)
def test_bad_input_names_its_cause(heat, tables, cause):
    with pytest.raises(pseudosym.ProblemError, match=cause):
        pseudosym.solve(heat, **tables)


def test_a_bad_source_or_function_raises_what_is_usual(heat):
    with pytest.raises(FileNotFoundError):
        pseudosym.solve("absent.toml")
    Path("large.toml").write_text(TEXT + "#" * 2**21)
    with pytest.raises(pseudosym.ProblemError, match="limit of 1 MiB"):
        pseudosym.solve("large.toml")
    with pytest.raises(TypeError, match="a path, TOML text or a dict"):
        pseudosym.solve(3)
    with pytest.raises(ZeroDivisionError):
        start(heat, lambda x: 1 // 0)


def test_an_example_can_be_checked():
    assert "linear part L" in pseudosym.Problem(pseudosym.example("fisher")).check()
