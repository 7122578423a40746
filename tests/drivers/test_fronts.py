"""Ground that is empty and can grow is not seeded by rounding.

The figures come from explicit Runge-Kutta methods with short steps on the same grid.
"""

import meshing
from harness import Case

SEALED = {"all": {"neumann": 0}}


def invasion(rate, length, cells, end, history="if(x < 5, 1, 0)"):
    return {"domain": {"x": [0, length], "cells": cells}, "equations": {"u": "lap(u) + " + rate},
            "boundary": {"u": SEALED}, "history": {"u": history}, "time": {"end": end},
            "observe": {"mass": "integral(u)", "far": f"u(x = {length})"}}


LOGISTIC = "u*(1 - u(t - 0.2))"
FISHER = invasion(LOGISTIC, 400, 2000, 60)


class Fronts(Case):
    def assert_mass(self, model, wanted, *words, within=1e-5, ranks=1):
        result = self.solve(model, *words, ranks=ranks)
        self.assertAlmostEqual(result["observe"]["mass"] / wanted, 1, delta=within)
        return result

    def assert_as_explicit(self, model, ranks=1):
        """Nothing but the front itself has reached the far end."""
        wanted = self.solve(model, "-ts_type", "dp5", "-ts_rtol", 1e-8)["observe"]
        found = self.assert_mass(model, wanted["mass"], within=1e-4, ranks=ranks)["observe"]
        self.assertLess(max(abs(found["far"]), wanted["far"]), 1e-12)

    def test_fishers_front(self):
        for ranks in (1, 3):
            result = self.assert_mass(FISHER, 117.080529, ranks=ranks)
            self.assertLess(abs(result["observe"]["far"]), 1e-30)

    def test_with_fixed_steps_or_a_transform_on_request(self):
        self.assert_mass(FISHER, 117.080529, "-ts_dt", 0.02, within=1e-4)
        self.assert_mass(FISHER, 117.080529, "-phi_type", "transform")

    def test_across_a_restart(self):
        self.command("run", FISHER | {"time": {"end": 30}}, "--output", "half")
        result = self.command("run", FISHER, "--restart", "half")
        self.assertAlmostEqual(result["observe"]["mass"] / 117.080529, 1, delta=1e-5)

    def test_growth_through_a_delay_alone(self):
        self.assert_mass(invasion("3*u(t - 0.5)/(1 + u(t - 0.5)^2) - u", 400, 1000, 70), 141.637133)

    def test_a_source_in_an_empty_field(self):
        self.assert_mass(invasion(LOGISTIC + " + if(x < 5, 0.1, 0)", 400, 800, 150, 0), 296.44418)

    def test_troughs_in_one_part_of_a_field(self):
        model = invasion("0", 100, 200, 40, 0.5)
        model["equations"] = {"u": "0.01*lap(u) + (2.5 + x/100)*u*(1 - u(t - 1))"}
        result = self.assert_mass(model, 100.7468, within=1e-3)
        self.assertAlmostEqual(result["observe"]["far"] / 2.3322e-7, 1, delta=0.05)

    def test_two_unknowns_that_grow_only_together(self):
        model = invasion("2*v*(1 - u) - u", 300, 400, 50)
        model["equations"]["v"] = "lap(v) + 2*u(t - 0.2) - v"
        model["boundary"]["v"] = SEALED
        model["history"]["v"] = 0
        self.assert_as_explicit(model)

    def test_a_wave_into_an_unstable_state(self):
        model = invasion("0", 300, 400, 60)
        model["equations"] = {"u": "v", "v": "lap(u) - v + 2*u*(1 - u^2)"}
        model["history"]["v"] = 0
        self.assert_as_explicit(model)

    def test_in_two_and_three_dimensions(self):
        for across, ranks in (("y", 2), ("yz", 1)):
            model = invasion(LOGISTIC, 200, 1, 45, "if(x + y < 5, 1, 0)")
            model["domain"] |= dict.fromkeys(across, [0, 4]) | {"cells": [200] + [4] * len(across)}
            model["observe"]["far"] = "maximum(if(x > 195, abs(u), 0))"
            self.assert_as_explicit(model, ranks)

    def test_on_a_mesh(self):
        strip = [(i, j) for i in range(201) for j in range(2)]
        cells = [(k, k + 1, k + 2) for k in range(400)]
        (self.folder / "strip.msh").write_text(meshing.gmsh_text(strip, cells))
        model = invasion(LOGISTIC, 200, 1, 45) | {"domain": {"mesh": "strip.msh"}}
        model["observe"]["far"] = "maximum(if(x > 195, abs(u), 0))"
        self.assert_as_explicit(model, 2)


class Engine(Case):
    def test_empty_ground_that_cannot_grow_keeps_the_transform(self):
        result, view = self.view(invasion("0.5*u(t - 1) - u", 400, 500, 30))
        self.assertEqual(result["engine"], "transform")
        self.assertNotIn("contour", view)

    def test_the_calm_ahead_of_a_wave_keeps_it_too(self):
        for pull, end in (("100*sin(u)", 30), ("2*u(t - 1)", 10)):
            model = invasion("0", 100, 200, end, "exp(-x^2)")
            model["equations"] = {"u": "v", "v": "lap(u) - " + pull}
            model["history"]["v"] = 0
            self.assertEqual(self.solve(model)["engine"], "transform")

    def test_the_transform_returns_once_the_ground_is_full(self):
        early, late = (self.solve(invasion(LOGISTIC, 120, 240, end)) for end in (40, 100))
        self.assertEqual((early["engine"], late["engine"]), ("contour", "transform"))
        self.assertAlmostEqual(late["observe"]["mass"], 120, delta=1e-4)
