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

    def test_an_integral_takes_a_patch_by_its_measure(self) -> None:
        chance = random.Random(3)
        for domain, power in ((box(10), 1), (box(10, periodic=True), 1), (box(7, 2), 1),
                              (box(10, symmetry="cylinder"), 2)):
            for low, width in ((0, 0.5), (chance.random() / 2, 0.01), (0.3, chance.random() / 2)):
                patch = f"x > {low} and x < {low + width}" + " and y < 0.4" * ("y" in domain)
                model = medium(domain, patch, None, "-u", start=1, end=0.1,
                               part="mean(k*u)/mean(u)")
                wanted = ((low + width) ** power - low**power) * (0.4 if "y" in domain else 1)
                self.assertAlmostEqual(self.solve(model)["observe"]["part"], wanted, delta=1e-9)

    def test_a_patch_that_the_points_move_is_not_passed_in_silence(self) -> None:
        for edge, is_moved in ((0.2, True), (0.225, False)):
            model = medium(box(20), f"x < {edge}", INSULATED, "lap(u) + k", end=0.1)
            done = self.launch("run", self.path_of(model), "--no-output")
            self.assertEqual("the points move" in done.stderr, is_moved, done.stderr)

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
                 for k, ranks in (("if(x < 0.37, 0.1, 1)", 3),
                                  ("if(x > 0.2 and x < 0.57, 0.1, 1)", 1))]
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


class HighOrder(Layered):
    COLD = {"all": {"dirichlet": 0}}

    def test_two_layers_converge_at_the_order_of_the_elements(self) -> None:
        noise = random.Random(5)
        for ranks in (1, 3):
            joint = noise.uniform(0.2, 0.8)
            errors = [abs(self.slowest(medium(box(cells, order=order), f"if(x < {joint}, 1, 0.1)",
                                              self.COLD), ranks) / two_layer_rate(joint, 0.1) - 1)
                      for cells, order in ((8, 4), (24, 4), (24, "spectral"))]
            self.assertLess(errors[1], errors[0] / 3**4)
            self.assertLess(errors[2], 1e-9)

    def test_a_capacity_that_jumps(self) -> None:
        model = medium(box(28, order="spectral"), "if(x < 0.41, 1, 0.3)", self.COLD,
                       DIFFUSION + "/if(x < 0.41, 1, 5)")
        self.assertAlmostEqual(self.slowest(model) / two_layer_rate(0.41, 0.3, 5), 1, delta=1e-9)

    def test_a_barrier_that_is_far_thinner_than_a_cell(self) -> None:
        for width in (1e-2, 1e-6):
            k = f"if(abs(x - 0.4) < {width / 2}, {width / 10}, 1)"
            found = self.steady(medium(box(16, order="spectral"), k, ACROSS, u_="u(x = 0.75)"))
            self.assertAlmostEqual(found["u_"], 0.25 / (11 - width), delta=1e-9)

    def test_a_source_on_a_patch_keeps_the_transform(self) -> None:
        # The steady state of u'' - u = -patch on a ring, at the middle of the patch.
        ring = 1 - math.sinh(0.4) / math.sinh(0.5)
        for domain, sides, patch, middle, ranks in (
                (box(30, periodic=True), None, "x > 0.3 and x < 0.5", "x = 0.4", 3),
                (box(30, periodic=True), None, "x > 0.8", "x = 0.9", 1),
                (box(30), INSULATED, "abs(x - 0.5) < 0.1", "x = 0.5", 1),
                (box(24, 2, periodic=["y"]), INSULATED, "y <= 0.2", "x = 0.3, y = 0.1", 2)):
            model = medium(domain | {"order": "spectral"}, patch, sides, "lap(u) - u + k", end=40,
                           middle=f"u({middle})", total="integral(u)")
            found, view = self.view(model, ranks=ranks)
            self.assertIn("transform", view)
            self.assert_close(found["observe"], {"middle": ring, "total": 0.2}, 1e-9)

    def test_a_growth_rate_that_jumps_and_one_that_kinks(self) -> None:
        # An even mode is cos(a x) in the patch, and sinh(b (1 - x)) outside, with a^2 + b^2 = 30.
        def mismatch(a: float) -> float:
            b = math.sqrt(30 - a * a)
            return a * math.tan(0.3 * a) - b / math.tanh(0.7 * b)
        domain = box(40, order="spectral") | {"x": [-1, 1]}
        model = medium(domain, "abs(x) < 0.3", self.COLD, "lap(u) + if(k, 0, -30)*u")
        self.assertAlmostEqual(self.slowest(model, 3), -first_zero(mismatch) ** 2, delta=1e-8)
        model = medium(domain, "abs(x)", self.COLD, "lap(u) + k", centre="u(x = 0)")
        self.assertAlmostEqual(self.steady(model)["centre"], 1 / 6, delta=1e-11)

    def test_steps_in_the_start_and_in_an_integral(self) -> None:
        model = medium(box(36, order="spectral"), "x < 0.3", INSULATED, "lap(u)", start="k",
                       end=0.05, part="integral(u*(x > 0.55))")
        wanted = 0.3 * 0.45 - sum(
            2 * math.sin(0.3 * w) * math.sin(0.55 * w) * math.exp(-0.05 * w * w) / (w * w)
            for w in (n * math.pi for n in range(1, 20)))
        self.assertAlmostEqual(self.solve(model)["observe"]["part"], wanted, delta=1e-9)

    def test_blocks_in_a_plane_through_the_twin(self) -> None:
        # A product of layers along both axes has the steady state of those along x alone.
        k = "if(x < 0.3, 1, 0.1)*if(y < 0.6, 1 + y, 7)*(2 + tanh(t))"
        model = medium(box(10, 2, order="spectral"), k, INSULATED | ACROSS, end=20,
                       behind="u(x = 0.8, y = 0.6)")
        self.assertAlmostEqual(self.solve(model, ranks=3)["observe"]["behind"], 2 / 7.3, delta=1e-6)

    def test_a_jump_that_no_element_can_follow_is_not_passed_in_silence(self) -> None:
        for domain, k, advice in ((box(8, 2, order=4), "1 + (x^2 + y^2 < 0.5)", "order = 2"),
                                  (box(8, order=4), "1 + floor(9*x)", "more cells")):
            done = self.launch("run", self.path_of(medium(domain, k, INSULATED)), "--no-output")
            self.assertRegex(done.stderr, f"equations.u has a coefficient that jumps.*{advice}")

    def test_the_cells_may_be_left_open(self) -> None:
        model = medium({"x": [0, 1]}, "if(x > 0.48 and x < 0.52, 0.001, 1)", ACROSS, start=0,
                       end=200, behind="u(x = 0.75)")
        found = self.solve(model)
        self.assertAlmostEqual(found["observe"]["behind"], 0.25 / 40.96, delta=1e-7)
        self.assertLessEqual(found["space"]["cells"], 64)
        model = medium({"x": [0, 1], "y": [0, 1], "accuracy": 0.1}, "1 + (x^2 + y^2 < 0.5)",
                       INSULATED | ACROSS, start="1 - x")
        self.assertEqual(self.solve(model)["space"]["order"], 2)

    def test_a_ring_of_elements_carries_a_drift(self) -> None:
        # Each wave of the step turns and decays by itself.
        model = medium({"x": [0, 1], "periodic": True, "accuracy": 1e-6}, "x < 0.3", None,
                       "0.1*lap(u) - dx(u)", start="k", end=0.5, u_="u(x = 0.7)")
        wanted = 0.3 + sum(2 * math.exp(-0.05 * w * w) * (math.sin(0.2 * w) + math.sin(0.1 * w)) / w
                           for w in (2 * n * math.pi for n in range(1, 9)))
        self.assertAlmostEqual(self.solve(model, ranks=2)["observe"]["u_"], wanted, delta=1e-6)

    def test_roots_and_check_see_the_model_as_it_is_written(self):
        rod = medium({"x": [0, 1]}, "if(x < 0.63, 1, 0.1)", {"all": {"dirichlet": 0}},
                     DIFFUSION + " + (x < 0.63)")
        found = self.command("roots", rod, "--no-output", "--count", 1)
        self.assertEqual(found["space"]["order"], "spectral")
        self.assertAlmostEqual(found["roots"][0]["re"], two_layer_rate(0.63, 0.1), delta=1e-6)
        self.assertIn("*grad(u)) + (x < 0.63)\n", self.launch("check", self.path_of(rod)).stdout)
