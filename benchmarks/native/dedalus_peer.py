"""Solves T1, T2 or T3 with Dedalus 3, and prints one line of JSON.

    dedalus_peer.py NAME MODES SCHEME STEPS_IN_A_DELAY HALVINGS

Dedalus knows no delays. So the step divides the delay, and a queue of past fields sets a known term
before each step. That holds its multistep schemes to order 2. Richardson's extrapolation over
halved steps then gains an order with each halving, which is its quickest way to a small error.
"""

import json
import logging
import sys
import time
from collections import deque
from typing import Any, NamedTuple

import numpy as np

logging.disable(logging.WARNING)
import dedalus.public as d3  # noqa: E402


class Setup(NamedTuple):
    problem: Any
    u: Any
    lagged: Any
    delay: float
    delays: int  # in the whole run
    centre: dict[str, float]


def hutchinson(modes: int, names: str, delays: int) -> Setup:
    """In Chebyshev polynomials, with a tau term for each side."""
    coordinates = d3.CartesianCoordinates(*names)
    world = d3.Distributor(coordinates, dtype=np.float64)
    bases = [d3.Chebyshev(coordinates[name], size=modes, bounds=(0, 1)) for name in names]
    raised = [basis.derivative_basis(2) for basis in bases]
    u, lagged = world.Field(bases=bases), world.Field(bases=bases)
    variables = [u]

    def taus(axis: int, over: list[Any]) -> tuple[list[Any], Any]:
        pair = [world.Field(bases=over) for _ in range(2)]
        variables.extend(pair)
        return pair, d3.Lift(pair[0], raised[axis], -1) + d3.Lift(pair[1], raised[axis], -2)

    along_x, lifts = taus(0, raised[1:])
    conditions = [u(x=0), u(x=1)]
    if len(names) == 2:
        lifts += taus(1, raised[:1])[1]
        # The sides overlap in the corners, which takes four more taus and conditions.
        conditions += [u(y=end) + taus(0, [])[1] for end in (0, 1)]
        conditions += [tau(y=end) for tau in along_x for end in (0, 1)]
    problem = d3.IVP(variables)
    problem.add_equation((d3.dt(u) - 0.01 * d3.lap(u) + lifts, 2 * u * (1 - lagged)))
    for condition in conditions:
        problem.add_equation((condition, 0))
    bump, tilt = 0.5, 0.5
    for points in world.local_grids(*bases):
        bump, tilt = bump * np.sin(np.pi * points), tilt * points
    u["g"] = bump * (1 + tilt)
    return Setup(problem, u, lagged, 1, delays, dict.fromkeys(names, 0.5))


def brusselator(modes: int) -> Setup:
    coordinates = d3.CartesianCoordinates("x", "y")
    world = d3.Distributor(coordinates, dtype=np.float64)
    bases = [d3.RealFourier(coordinates[name], size=modes, bounds=(0, 20)) for name in "xy"]
    u, v, lagged = (world.Field(bases=bases) for _ in range(3))
    conversion = u * u * v
    problem = d3.IVP([u, v])
    problem.add_equation((d3.dt(u) - d3.lap(u) + 4.8 * u, conversion + 2))
    problem.add_equation((d3.dt(v) - 8 * d3.lap(v), 3.8 * lagged - conversion))
    x, y = world.local_grids(*bases)
    u["g"] = (2 + 0.3 * np.cos(3 * np.pi * x / 10) + 0.3 * np.cos(np.pi * (x + 2 * y) / 10 + 1)
              + 0.2 * np.sin(np.pi * (x - y) / 5))
    v["g"] = 1.9
    return Setup(problem, u, lagged, 0.25, 80, {"x": 10, "y": 10})


def observed(name: str, modes: int, scheme: str, steps: int) -> list[float]:
    """The centre value and the mean square at the end."""
    setup = (brusselator(modes) if name == "t3" else hutchinson(modes, "x", 20) if name == "t1"
             else hutchinson(modes, "xy", 10))
    solver = setup.problem.build_solver(getattr(d3, scheme))
    u = setup.u
    queue = deque(u["g"].copy() for _ in range(steps))
    for _ in range(setup.delays * steps):
        queue.append(u["g"].copy())
        setup.lagged["g"] = queue.popleft()
        solver.step(setup.delay / steps)
    return [float(each.evaluate()["g"].item()) for each in (u(**setup.centre), d3.Average(u * u))]


def main(name: str, modes: str, scheme: str, steps: str, halvings: str) -> None:
    start = time.perf_counter()
    levels = np.array([observed(name, int(modes), scheme, int(steps) * 2**level)
                       for level in range(int(halvings) + 1)])
    for order in range(2, 2 + int(halvings)):
        levels = levels[1:] + np.diff(levels, axis=0) / (2**order - 1)
    print(json.dumps({"seconds": time.perf_counter() - start,
                      "observe": dict(zip(("centre", "mean_square"), levels[0]))}))


if __name__ == "__main__":
    main(*sys.argv[1:])
