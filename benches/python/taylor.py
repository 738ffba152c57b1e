"""Solves an ODE's problem file with heyoka, a compiled Taylor integrator, for the benchmark `odes`.

    taylor.py FILE 16|34 ERROR    at the loosest tolerance that meets ERROR, in f64 or binary128
    taylor.py FILE 60             in 200 bits, for `reference.json` beside FILE

It needs `pip install --only-binary=:all: heyoka`, and prints JSON.
"""

import json
import re
import sys
import time
import tomllib
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any

import heyoka
import numpy as np

#: The seconds for which the time loop is repeated, as ours is.
PATIENCE = 1
FUNCTIONS = ("sqrt", "sin", "cos", "exp", "log")
#: Any number but a whole exponent.
NUMBER = re.compile(r"(?<![\w.^])\d+\.?\d*(e[-+]?\d+)?")
KINDS: dict[str, Callable[[str], Any]] = {
    "16": float,
    "34": heyoka.real128,
    "60": lambda text: heyoka.real(text, 200),
}


class Ode:
    """The equations, the start and the end of a problem file, in one kind of number."""

    def __init__(self, path: Path, number: Callable[[str], Any]) -> None:
        problem = tomllib.loads(path.read_text(encoding="utf-8"), parse_float=str)
        self.number, self.fields = number, problem["fields"]
        constants = {name: getattr(np, name) for name in FUNCTIONS}
        for name, formula in problem.get("parameters", {}).items():
            constants[name] = self.value(formula, constants)
        names = constants | {name: getattr(heyoka, name) for name in FUNCTIONS}
        names |= {"t": heyoka.time} | {name: heyoka.expression(name) for name in self.fields}
        for name, formula in problem.get("definitions", {}).items():
            names[name] = self.value(formula, names)
        energy, rates = self.value(problem.get("hamiltonian", "0"), names), {}
        for name, field in self.fields.items():
            if "equation" in field:
                rates[name] = self.value(field["equation"], names)
            elif momentum := field.get("momentum"):
                rates[name] = heyoka.diff(energy, names[momentum])
                rates[momentum] = -heyoka.diff(energy, names[name])
        self.system = [(names[name], rates[name]) for name in self.fields]
        self.start = np.array([self.value(f["initial"], constants) for f in self.fields.values()])
        self.end = self.value(problem["time"]["end"], constants)

    def value(self, formula: object, names: dict[str, Any]) -> Any:
        text = NUMBER.sub(r'_number("\g<0>")', str(formula)).replace("^", "**")
        return eval(text, names | {"_number": self.number})

    def compiled(self, tolerance: float, is_compact: bool) -> Any:
        heyoka.llvm_state.clear_memcache()
        options = {"tol": self.number(repr(tolerance)), "compact_mode": is_compact}
        return heyoka.taylor_adaptive(self.system, self.start, fp_type=type(self.end), **options)

    def seconds(self, solver: Any) -> float:
        """Runs from the start to the end."""
        solver.time, solver.state[:] = self.number("0"), self.start
        started = time.perf_counter()
        solver.propagate_until(self.end)
        return time.perf_counter() - started

    def state(self, solver: Any) -> dict[str, str]:
        return dict(zip(self.fields, map(str, solver.state), strict=True))


def race(path: Path, digits: str, allowed: float) -> dict[str, float]:
    """The best seconds of the time loop, and those from the equations to the answer."""
    ode = Ode(path, KINDS[digits])
    exact = json.loads(path.with_name("reference.json").read_text(encoding="utf-8"))[path.stem]
    for halves in range(-4, 18):
        tolerance, started = allowed * 10 ** (-halves / 2), time.perf_counter()
        solver = ode.compiled(tolerance, is_compact=True)
        loop = ode.seconds(solver)
        whole = time.perf_counter() - started
        error = max(abs(Decimal(v) - Decimal(exact[name])) for name, v in ode.state(solver).items())
        if error <= allowed:
            break
    # Written out in full, the code takes longer to compile, and in f64 less time to run.
    if digits == "16":
        solver = ode.compiled(tolerance, is_compact=False)
    began = time.perf_counter()
    while time.perf_counter() - began < PATIENCE:
        loop = min(loop, ode.seconds(solver))
    return {"tolerance": tolerance, "error": float(error), "loop": loop, "whole": whole}


if __name__ == "__main__":
    heyoka.llvm_state.set_diskcache_enabled(False)
    file, kind, *rest = sys.argv[1:]
    if rest:
        print(json.dumps(race(Path(file), kind, float(rest[0]))))
    else:
        long = Ode(Path(file), KINDS[kind])
        long.seconds(reference := long.compiled(1e-45, is_compact=True))
        print(json.dumps({n: f"{Decimal(v):.35e}" for n, v in long.state(reference).items()}))
