"""Extremes between the points of a grid, and the places of peaks and fronts."""

import math
import random

import numpy as np
from scipy.optimize import minimize

from characteristic import zero_near
from harness import DECAY, ROD, ROOT, Case
from root_case import on_rod, values_of

ORDERS = (2, 4, 6, 8, "spectral")


def still(domain, fields, observe):
    return {"domain": domain, "equations": dict.fromkeys(fields, 0), "initial": fields,
            "time": {"end": 1}, "observe": observe, "output": {"every": 1}}


def waves(seed, axes):
    """A sum of waves of the period 1, in which the first makes peaks of nearly equal heights."""
    draw = random.Random(seed)
    terms = ["*".join(f"cos(2*pi*{axis} - {draw.uniform(0, 6)})" for axis in axes)]
    for _ in range(3):
        phase = " + ".join(f"{draw.randint(-2, 2)}*{axis}" for axis in axes)
        terms.append(f"{draw.choice([1e-3, 0.5])}*cos(2*pi*({phase}) - {draw.uniform(0, 6)})")
    return " + ".join(terms)


def greatest(text, axes):
    def field(place):
        return eval(text, {"cos": np.cos, "pi": np.pi} | dict(zip(axes, place)))

    places = np.reshape(np.meshgrid(*[np.linspace(0, 1, 25)] * len(axes)), (len(axes), -1))
    return max(-minimize(lambda place: -field(place), start, bounds=[(0, 1)] * len(axes),
                         tol=1e-14).fun for start in places.T[np.argsort(field(places))[-12:]])


class Extremes(Case):
    def test_those_of_random_waves_are_found_between_the_points(self):
        for axes, cells, periodic, order, ranks, within in (
                ("x", 36, False, "spectral", 1, 1e-10), ("x", 7, True, "spectral", 2, 1e-10),
                ("x", 99, False, 8, 3, 1e-7), ("xy", [6, 34], ["x"], "spectral", 3, 1e-10),
                ("xy", 80, ["y"], 6, 2, 2e-6),
                ("xyz", [6, 7, 32], ["x", "y"], "spectral", 2, 1e-9)):
            with self.subTest(axes=axes, order=order):
                fields = {f"u{seed}": waves(seed, axes) for seed in range(4)}
                domain = dict.fromkeys(axes, [0, 1]) | {"cells": cells, "periodic": periodic,
                                                        "order": order}
                observe = {name: f"maximum({name})" for name in fields} | {"low": "minimum(u0)"}
                wanted = {name: greatest(text, axes) for name, text in fields.items()}
                wanted["low"] = -greatest(f"-({fields['u0']})", axes)
                found = self.solve(still(domain, fields, observe), ranks=ranks)["observe"]
                self.assert_close(found, wanted, within)

    def test_ridges_sides_and_uniform_fields(self):
        fields = {"ridge": "2 - (x - 0.6*y - 0.13)^2", "ring": "-(x^2 + y^2 - 0.3)^2",
                  "side": "x - (y - 0.37)^2", "corner": "x*y", "level": 3,
                  "slope": "-9*(x - 0.6*y - 0.13)^2 - 0.01*(y - 0.71)^2"}
        observe = {name: f"maximum({name})" for name in fields} | {"none": "maximum(log(side))"}
        for order in (4, "spectral"):
            domain = {"x": [0, 1], "y": [0, 1], "cells": 13, "order": order}
            found = self.solve(still(domain, fields, observe))["observe"]
            self.assert_close(found, {"ridge": 2, "ring": 0, "side": 1, "corner": 1, "level": 3,
                                      "slope": 0}, 1e-12)
            self.assertIsNone(found["none"])

    def test_kinks_and_jumps_do_not_overshoot(self):
        wanted = {"maximum(abs(u))": 1.25, "maximum(abs(u)^3/2 - 1)": 1.25**3 / 2 - 1,
                  "minimum(max(u, -2))": -1.25, "maximum(max(u, u/2 + 0.5))": 0.875,
                  "maximum(sqrt(u^2))": 1.25, "minimum(sqrt(u^2))": 0, "maximum(u > 0)": 1,
                  "minimum(heaviside(u))": 0, "argmax(abs(u))": 1.5 * math.pi - 1,
                  "argmax(abs(u + 0.25))": 0.5 * math.pi - 1}
        model = still({"x": [0, "2*pi"], "cells": 10, "periodic": True, "order": "spectral"},
                      {"u": "sin(x + 1) - 0.25"}, {text: text for text in wanted})
        found = self.solve(model)["observe"]
        self.assertAlmostEqual(found["minimum(sqrt(u^2))"], wanted.pop("minimum(sqrt(u^2))"),
                               delta=1e-7)
        self.assert_close(found, wanted, 1e-12)

    def test_one_in_an_equation_has_its_derivative(self):
        # At rest u = 1 - (x - 0.37)^2, and a uniform change of it is a mode.
        model = on_rod("lap(u) + 3 - maximum(u(t - 1))^2", history=1, cells=9,
                       left={"neumann": -0.74}, right={"neumann": -1.26})
        model["steady"] = {"u": "1.1 - (x - 0.5)^2"}
        model["observe"] = {"top": "u(x = 0.37)"}
        for order, ranks in ((4, 1), ("spectral", 2)):
            model["domain"]["order"] = order
            result = self.command("roots", model, "--no-output", ranks=ranks)
            self.assertAlmostEqual(result["steady"]["top"], 1, delta=1e-9)
            root = zero_near(lambda s: s + 2 * np.exp(-s), 0.2 + 1.7j)
            self.assertAlmostEqual(values_of(result["roots"])[0], root, delta=1e-8)


class Places(Case):
    def test_they_have_the_order_of_the_grid(self):
        observe = {"peak": "argmax(u)", "trough": "argmin(u)", "front": "where(2*u = 1)"}
        wanted = {"peak": 0.4321, "trough": 0.9321, "front": 0.4321 - 1 / 6}
        for order, within in zip(ORDERS, (2e-4, 3e-5, 3e-7, 1e-8, 1e-12)):
            for periodic, ranks in ((False, 3), (True, 1)):
                with self.subTest(order=order, periodic=periodic):
                    domain = {"x": [0, 1], "cells": 64, "periodic": periodic, "order": order}
                    model = still(domain, {"u": "cos(2*pi*(x - 0.4321))"}, observe)
                    self.assert_close(self.solve(model, ranks=ranks)["observe"], wanted, within)

    def test_the_seam_of_a_ring_and_the_first_of_several(self):
        wanted = {"argmax(cos(2*pi*(x + 0.01)))": 1.99, "argmax(cos(2*pi*(x - 0.01)))": 1.01,
                  "argmax(cos(2*pi*x))": 1, "where(sin(2*pi*x) = 0)": 1, "argmin(u)": 1,
                  "where(sin(2*pi*(x + 0.01)) = 0)": 1.49, "where(sin(2*pi*(x - 0.01)) = 0)": 1.01,
                  "argmax(sin(6*pi*x - 1))": 1 + (0.5 + 1 / math.pi) / 6,
                  "where(sin(6*pi*x - 1) == 0)": 1 + 1 / (6 * math.pi)}
        for order, ranks, within in ((2, 2, 3e-4), (6, 3, 1e-5), ("spectral", 1, 1e-12)):
            domain = {"x": [1, 2], "cells": 45, "periodic": True, "order": order}
            found = self.solve(still(domain, {"u": 1}, {text: text for text in wanted}),
                               ranks=ranks)["observe"]
            for text, place in wanted.items():
                self.assertAlmostEqual(found[text], place, delta=within, msg=(order, text))

    def test_a_front_that_is_not_there_yet_is_undefined_and_the_run_goes_on(self):
        model = {"parameters": {"c": 1}, "domain": {"x": [0, 1], "cells": 8, "order": 4},
                 "define": {"front": "where(u = 0)"}, "equations": {"u": "c"},
                 "history": {"u": "c*(t - 1) - x^2"}, "time": {"end": 1.81},
                 "observe": {"now": "front", "before": "front(t - 0.17)"}}
        result = self.command("run", model, "--output", "out")
        self.assert_close(result["observe"], {"now": 0.9, "before": 0.8}, 1e-9)
        self.assertIsNone(result["statistics"]["now"]["mean"])
        self.assertIn("\n0,nan,nan\n", (self.folder / "out/observations.csv").read_text())
        later = self.solve(model | {"output": {"after": 1.25}})["statistics"]["now"]
        self.assert_close(later, {"min": 0.5, "max": 0.9, "mean": (0.729 - 0.125) / 0.84}, 1e-6)

    def test_a_model_may_use_their_names(self):
        model = {"domain": {"x": [0, 1], "cells": 4}, "parameters": {"argmin": 2},
                 "define": {"where": "argmin*x"}, "equations": {"argmax": "-argmax(t - 1)"},
                 "history": {"argmax": "where"}, "time": {"end": 0.5},
                 "observe": {"a": "where(x = 0.25)", "b": "argmax(x = 1)", "c": "argmin(-where)"}}
        self.assert_close(self.solve(model)["observe"], {"a": 0.5, "b": 1, "c": 1}, 1e-9)
        model = DECAY | {"observe": {"a": "integral(where, where, 0, 2)"}}
        self.assertAlmostEqual(self.solve(model)["observe"]["a"], 2)

    def test_they_are_refused_elsewhere(self):
        self.assert_refused(ROD | {"define": {"peak": "argmax(u)"}, "equations": {"u": "peak"}},
                            "equations.u", "argmax(u)", "only be observed")
        self.assert_refused(ROD | {"observe": {"a": "where(u)"}}, "needs an equation")
        self.assert_refused(DECAY | {"observe": {"a": "argmin(u)"}}, "argmin(u)", "no [domain]")
        for domain, cause in (({"x": [0, 1], "y": [0, 1], "cells": 4}, "more than one axis"),
                              ({"mesh": str(ROOT / "meshes/disk.msh")}, "is a mesh")):
            self.assert_refused(still(domain, {"u": "x"}, {"a": "where(u = 0.5)"}),
                                "where(u = 0.5)", cause)
