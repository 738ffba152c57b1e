"""High-order time integration of ordinary and partial differential equations.

>>> import pseudosym
>>> result = pseudosym.solve(
...     domain={"x": {"range": [0, "2*pi"], "points": 32}},
...     fields={"u": {"initial": "cos(x)", "equation": "lap(u)"}},
...     time={"end": 1, "tolerance": 1e-10},
... )
>>> print(f"{result['u'][-1, 0]:.9f}")
0.367879441

`solve` runs a `Problem` to a `Result`, a `Simulation` goes step by step, and `load` opens a folder
of results. `Method`, `design`, `converge` and `integrate` serve those who study the methods.
"""

from . import _native
from ._converge import Convergence, Trial, converge
from ._design import design
from ._errors import (
    AccuracyWarning,
    BlowUpError,
    Error,
    ProblemError,
    SolverError,
    StorageError,
    TooLargeError,
)
from ._folder import load
from ._integrate import Trajectory, drift, integrate
from ._method import Method, gamma
from ._problem import Problem, example
from ._result import Accuracy, Result
from ._simulation import Simulation
from ._solve import solve
from ._sweep import Sweep, sweep

__version__ = _native.VERSION

__all__ = [
    "Accuracy",
    "AccuracyWarning",
    "BlowUpError",
    "Convergence",
    "Error",
    "Method",
    "Problem",
    "ProblemError",
    "Result",
    "Simulation",
    "SolverError",
    "StorageError",
    "Sweep",
    "TooLargeError",
    "Trajectory",
    "Trial",
    "converge",
    "design",
    "drift",
    "example",
    "gamma",
    "integrate",
    "load",
    "solve",
    "sweep",
]

# Tracebacks and pickles then give the public names.
for _name in __all__:
    globals()[_name].__module__ = __name__
