"""Narrow features that lie between the ends of a step. Each adds a known area to an unknown."""

import math
import random

import meshing
from harness import Case

ROOT_PI = math.sqrt(math.pi)
# A shape in z, and its area.
SHAPES = {"exp(-z^2)": ROOT_PI, "z^2*exp(-z^2)": ROOT_PI / 2, "exp(-abs(z))": 2, "1/cosh(z)^2": 2,
          "1/(1 + z^4)": math.pi / math.sqrt(2), "(1 + z^2)^-1.5": 2, "max(0, 1 - z^2)": 4 / 3,
          "tanh(z + 1) - tanh(z - 1)": 4, "1/(1 + exp(-z - 5)) - 1/(1 + exp(5 - z))": 10,
          "if(z > 0, z*exp(-z), 0)": 1}


def line(equations, history, **tables):
    """The last unknown's integral is observed."""
    return {"domain": {"x": [0, 1], "cells": 50}, "equations": equations, "history": history,
            "boundary": {"u": {"all": {"neumann": 0}}}, "time": {"end": 100},
            "observe": {"mass": f"integral({list(equations)[-1]})"}} | tables


class InTime(Case):
    def assert_areas(self, seed, argument, *words):
        """The pulses lie far apart, so that none shortens the steps for another."""
        noise = random.Random(seed)
        shapes = noise.sample(list(SHAPES), len(SHAPES))
        equations = {"clock": 1}
        for i, shape in enumerate(shapes):
            width = 10 ** noise.uniform(-3, -1)
            z = f"(({argument} - {100 * i + noise.uniform(20, 80)})/{width})"
            equations[f"u{i}"] = f"({shape.replace('z', z)})/{width}"
        found = self.solve({"equations": equations, "history": dict.fromkeys(equations, 1)
                            | {"clock": "t"}, "time": {"end": 100 * len(shapes)}}, *words)
        for i, shape in enumerate(shapes):
            self.assertAlmostEqual(found["observe"][f"u{i}"], 1 + SHAPES[shape], delta=2e-4,
                                   msg=f"{shape} in {argument}, seed {seed}, {words}")

    def test_the_result_does_not_depend_on_where_a_pulse_falls(self):
        for seed, method in enumerate(("auto", "auto", "expadams", "vbdf", "dp5", "rk")):
            self.assert_areas(seed, "t", "-ts_type", method)

    def test_nor_on_where_the_solution_meets_one(self):
        for seed, argument in enumerate(("clock", "3*clock(t - 7) - 2*clock + 21")):
            self.assert_areas(seed, argument)

    def test_every_pulse_of_a_train_is_felt(self):
        for rate, area in (("exp(-((mod(t, 100) - 50)/0.01)^2)", 0.01 * ROOT_PI),
                           ("sin(pi*t/100)^100000",
                            100 * math.exp(math.lgamma(50000.5) - math.lgamma(50001)) / ROOT_PI)):
            found = self.solve({"equations": {"u": rate}, "history": {"u": 1},
                                "time": {"end": 1000}})
            self.assertAlmostEqual(found["observe"]["u"], 1 + 10 * area, delta=1e-5)

    def test_rounding_between_two_equal_values_is_no_pulse(self):
        model = {"equations": {"a": "-1.5*a(t - 1)", "b": "-1.5*b(t - 1)", "gap": "3*a - b"},
                 "history": {"a": 0.1, "b": 0.3, "gap": 1}, "time": {"end": 50}}
        plain = self.solve(model)
        model["equations"]["gap"] = "max(3*a - b, 0)"
        found = self.solve(model)
        self.assertLess(found["steps"] + found["rejected"],
                        1.1 * (plain["steps"] + plain["rejected"]))

    def test_a_pulse_in_the_history_returns(self):
        found = self.solve({"equations": {"u": "u(t - 10)"}, "time": {"end": 10},
                            "history": {"u": "1 + 1000*exp(-((t + 3.37)/0.001)^2)"}})
        self.assertAlmostEqual(found["observe"]["u"], 11 + ROOT_PI, delta=1e-5)


class InSpace(Case):
    def assert_mass(self, model, wanted, **settings):
        self.assertAlmostEqual(self.solve(model, **settings)["observe"]["mass"], wanted, delta=2e-5)

    def test_a_source_that_sweeps_past_on_any_ranks(self):
        model = line({"u": "0.01*lap(u) + 400*exp(-((x - 20*(t - 43))/0.05)^2)"}, {"u": 1})
        for ranks in (1, 3):
            self.assert_mass(model, 1 + ROOT_PI, ranks=ranks)

    def test_a_source_that_sweeps_across_a_mesh(self):
        (self.folder / "square.msh").write_text(meshing.box(5))
        model = line({"u": "0.01*lap(u) + 100*exp(-((x + y - 20*(t - 43))/0.2)^2)"}, {"u": 1},
                     domain={"mesh": "square.msh"})
        self.assert_mass(model, 1 + ROOT_PI, ranks=2)

    def test_a_pulse_through_a_side(self):
        pulse = "100*exp(-((t - 43)/0.01)^2)"
        sides = {"left": {"neumann": pulse}, "right": {"neumann": 0}}
        self.assert_mass(line({"u": "lap(u)"}, {"u": 1}, boundary={"u": sides}), 1 + ROOT_PI)
        # The time integral of u is harmonic, and so is that of the data at every point.
        self.assert_mass(line({"u": "lap(u)", "dose": "u - 1"}, {"u": 1, "dose": 1},
                              boundary={"u": {"all": {"dirichlet": "1 + " + pulse}}}), 1 + ROOT_PI)

    def test_a_window_that_each_point_passes_at_its_own_time(self):
        for window, ranks in (("u > 40 and u < 40.01", 2), ("abs(u(t - 1) - 40) < 0.005", 1),
                              ("floor(100*u) == 4000", 1)):
            model = line({"u": 1, "dose": f"100*({window})"}, {"u": "x", "dose": 1},
                         domain={"x": [0, 1], "cells": 6}, boundary=None)
            self.assertAlmostEqual(self.solve(model, ranks=ranks)["observe"]["mass"], 2, delta=2e-4)
