"""Coefficients, sources and data that jump or kink in space."""

import math
import random
from collections.abc import Callable

import meshing
from harness import Case

ACROSS = {"left": {"dirichlet": 1}, "right": {"dirichlet": 0}}
INSULATED = {"all": {"neumann": 0}}
DIFFUSION = "div(k*grad(u))"


def box(cells: int, dimension: int = 1, **more: object) -> dict:
    return {axis: [0, 1] for axis in "xyz"[:dimension]} | {"cells": cells} | more


def medium(domain: dict, k: str, sides: dict | None, rate: str = DIFFUSION, start: object = 0.5,
           end: float = 1, **observe: str) -> dict:
    return {"define": {"k": k}, "domain": domain, "equations": {"u": rate},
            "boundary": sides and {"u": sides}, "history": {"u": start}, "time": {"end": end},
            "observe": observe or None}


def first_zero(f: Callable[[float], float]) -> float:
    low = high = 1e-3
    while f(low) * f(high) > 0:
        low, high = high, high + 1e-3
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if f(low) * f(middle) > 0 else (low, middle)
    return low


def two_layer_rate(joint: float, k: float, capacity: float = 1) -> float:
    """The slowest between cold ends, where the layer beyond `joint` has these properties."""
    slowness = math.sqrt(capacity / k)

    def mismatch(w: float) -> float:
        near, far = w * joint, w * slowness * (1 - joint)
        return math.cos(near) * math.sin(far) + k * slowness * math.sin(near) * math.cos(far)
    return -first_zero(mismatch) ** 2


class Layered(Case):
    def steady(self, model: dict, ranks: int = 1) -> dict:
        return self.command("roots", model, "--no-output", "--count", 1, ranks=ranks)["steady"]

    def slowest(self, model: dict, ranks: int = 1) -> float:
        found = self.command("roots", model, "--no-output", "--count", 1, ranks=ranks)
        return found["roots"][0]["re"]


class SecondOrder(Layered):
    def test_resistances_add_in_series_wherever_a_barrier_lies(self) -> None:
        noise = random.Random(3)
        barriers = [(0.45, 0.55), (0.5 - 1e-6, 0.5 + 1e-6), (0, 0.01)]
        barriers += [(a := noise.uniform(0.1, 0.6), a + 10 ** noise.uniform(-4, -1))
                     for _ in range(3)]
        spellings = ("x > {a} and x < {b}", "(x - ({a} + {b})/2)^2 <= (({b} - {a})/2)^2",
                     "heaviside(x - {a}) - heaviside(x - {b})")
        for i, (a, b) in enumerate(barriers):
            with self.subTest(a=a, b=b):
                k = f"if({spellings[i % 3].format(a=a, b=b)}, 1e-4, 1)"
                found = self.steady(medium(box(20), k, ACROSS, behind="u(x = 0.75)"),
                                    ranks=3 if i == 1 else 1)
                wanted = 0.25 / (1 - (b - a) + (b - a) / 1e-4)
                self.assertAlmostEqual(found["behind"] / wanted, 1, delta=1e-8)

    def test_two_layers_decay_at_their_rate_to_second_order(self) -> None:
        joint = random.Random(4).uniform(0.3, 0.7)
        for cells in (20, 160):
            model = medium(box(cells), f"if(x < {joint}, 1, 0.1)", {"all": {"dirichlet": 0}})
            self.assertAlmostEqual(self.slowest(model) / two_layer_rate(joint, 0.1), 1,
                                   delta=4 / cells**2)

    def test_layers_side_by_side_add_their_conductances(self) -> None:
        # With u = x at the start, the first moment changes by the total flux.
        for domain, k, mean in ((box(10, 2), "if(y > 0.33, 5, 1)", 3.68),
                                (box(10, 2), "if(y > 0.5, 5, 1)", 3),
                                (box(10, 2, periodic=["y"]), "if(y > 0.27, 5, 1)", 3.92),
                                (box(6, 3), "if(y > 0.4 and abs(z - 0.3) < 0.01, 101, 1)", 2.2)):
            model = medium(domain, k, {"left": {"neumann": 0}, "right": {"neumann": 0}}
                           if "periodic" in domain else INSULATED, start="x", end=1e-9,
                           flux=f"-integral(x*{DIFFUSION})")
            self.assertAlmostEqual(self.solve(model, ranks=2)["observe"]["flux"], mean, delta=1e-4)

    def test_nothing_passes_a_closed_wall_of_any_shape(self) -> None:
        (self.folder / "square.msh").write_text(meshing.box(12))
        for domain, wall in ((box(12, 2), "x + 0.3*y - 0.6"), (box(12, 2), "x^2 + y^2 - 0.4"),
                             ({"mesh": "square.msh"}, "x^2 + y^2 - 0.4")):
            model = medium(domain, f"if(abs({wall}) < 1e-4, 0, 1 + u)", INSULATED,
                           start=f"{wall} < 0", end=0.1, outside=f"maximum(abs(u)*({wall} > 0))")
            self.assertEqual(self.solve(model, "-ts_type", "dp5", ranks=3)["observe"]["outside"], 0)

    def test_a_round_membrane_passes_what_its_length_allows(self) -> None:
        # Both sides stay well mixed, so their difference decays by conductance over capacity.
        area = math.pi * 0.3**2
        k = "if(abs(sqrt((x - 0.5)^2 + (y - 0.5)^2) - 0.3) < 5e-5, 1e-7, 1)"
        wanted = -1e-3 * 2 * math.pi * 0.3 / (area * (1 - area))
        model = medium(box(40, 2), k, INSULATED, rate=DIFFUSION + " - 0.01*u")
        found = self.command("roots", model, "--no-output", "--count", 2)["roots"][1]["re"] + 0.01
        self.assertAlmostEqual(found / wanted, 1, delta=0.02)

    def test_shells_and_rings(self) -> None:
        k = "if(x > 0.612 and x < 0.613, 1e-4, 1)"
        model = medium(box(40, symmetry="sphere") | {"x": [0.5, 1]}, k, ACROSS, u_="u(x = 0.75)")
        wanted = (1 / 0.75 - 1) / (1 + (1e4 - 1) * (1 / 0.612 - 1 / 0.613))
        self.assertAlmostEqual(self.steady(model)["u_"] / wanted, 1, delta=1e-4)
        # Turning a ring by whole cells changes nothing, also with a jump where it closes.
        rates = [self.command("roots", medium(box(20, periodic=True), k, None, DIFFUSION + " - u"),
                              "--no-output", "--count", 2, ranks=ranks)["roots"][1]["re"]
                 for k, ranks in (("if(x < 0.37, 0.1, 1)", 3), ("if(x > 0.2 and x < 0.57, 0.1, 1)", 1))]
        self.assertAlmostEqual(*rates, delta=1e-9)

    def test_layers_that_conduct_by_their_own_laws(self) -> None:
        # The flux is (1 - v^2)/(2 a) in the first layer, and 0.1 v/(1 - a) in the second.
        a = 0.4321
        v = first_zero(lambda v: (1 - v * v) / (2 * a) - 0.1 * v / (1 - a))
        for cells, ranks in ((20, 3), (160, 1)):
            model = medium(box(cells), f"if(x < {a}, u, 0.1)", ACROSS, behind="u(x = 0.75)")
            self.assertAlmostEqual(self.steady(model, ranks)["behind"], 0.25 * v / (1 - a),
                                   delta=0.1 / cells**2)

    def test_each_cell_of_a_mesh_takes_its_own_material(self) -> None:
        for dimension, ranks in ((2, 1), (2, 3), (3, 2)):
            (self.folder / "box.msh").write_text(meshing.box(4, dimension, jitter=0))
            model = medium({"mesh": "box.msh"}, "if(x <= 0.5, 1, 0.01)*if(y < 0.25, 3, 1)",
                           INSULATED | ACROSS | {"left": {"neumann": 1}}, left="maximum(u)")
            self.assertAlmostEqual(self.steady(model, ranks)["left"], 50.5, delta=1e-8)

    def test_a_barrier_that_cuts_the_cells_of_a_mesh(self) -> None:
        (self.folder / "box.msh").write_text(meshing.box(12, jitter=0.1))
        model = medium({"mesh": "box.msh"}, "if(abs(x - 0.46) < 5e-4, 1e-4, 1)", INSULATED | ACROSS,
                       behind="u(x = 0.75, y = 0.5)")
        self.assertAlmostEqual(self.steady(model)["behind"] * 11 / 0.25, 1, delta=0.05)
