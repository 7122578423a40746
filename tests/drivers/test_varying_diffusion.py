"""A constant diffusion stands in for one that varies. Explicit steps give the true values."""

from harness import Case

GROWTH = " + 2*u*(1 - u(t - 1))"
HILLS = "(1 + 0.5*sin(2*pi*x)*cos(pi*y))"


def plane(coefficient, side=None, **domain):
    return {"domain": {"x": [0, 1], "y": [0, 1], "cells": [21, 18]} | domain,
            "equations": {"u": f"div(0.05*{coefficient}*grad(u))" + GROWTH},
            "boundary": {"u": {"all": side or {"dirichlet": 0}}},
            "history": {"u": "0.5*sin(pi*x)*sin(pi*y)*(1 + 0.5*x*y)"}, "time": {"end": 3},
            "observe": {"inner": "u(x = 0.4, y = 0.5)", "outer": "u(x = 0.05, y = 0.9)",
                        "all": "mean(u)"}}


class StandIn(Case):
    def assert_right(self, model, stands_in=True, ranks=1):
        found, view = self.view(model, "-ts_rtol", 1e-7, ranks=ranks)
        self.assertEqual("stands in" in view and found["method"] == "expadams", stands_in, view)
        wanted = self.solve(model, "-ts_rtol", 1e-10, "-ts_type", "dp5")
        self.assert_close(found["observe"], wanted["observe"], 2e-7)

    def test_it_serves_a_coefficient_of_the_place(self):
        self.assert_right(plane(HILLS, {"neumann": "0.3 - u"}), ranks=2)
        self.assert_right(plane(HILLS, cells=12, order=4))

    def test_it_follows_a_coefficient_of_the_solution(self):
        # The coefficient grows sixfold, but is nearly even at any one time.
        model = plane("(0.2 + u)", {"neumann": 0}) | {"history": {"u": "0.2 + 0.1*cos(pi*x)"}}
        self.assert_right(model)

    def test_it_is_left_where_the_contrast_is_or_becomes_strong(self):
        for coefficient in ("u", "(1 + t^3*x)"):
            self.assert_right(plane(coefficient), stands_in=False)

    def test_it_is_not_taken_for_a_jump_that_moves(self):
        for coefficient, stands_in in (("if(u > 1, 2, 1)", False), ("if(t > 1, 2, 1 + x)", True)):
            _, view = self.view(plane(coefficient) | {"time": {"end": 0.1}})
            self.assertEqual("stands in" in view, stands_in, view)

    def test_a_fine_grid_does_not_shorten_the_steps(self):
        coarse, fine = (self.solve(plane(HILLS, cells=cells), "-ts_rtol", 1e-5)
                        for cells in (24, 96))
        self.assertEqual((fine["method"], fine["engine"]), ("expadams", "transform"))
        self.assertLess(fine["steps"], 1.4 * coarse["steps"])

    def test_a_run_in_parts_is_the_unbroken_one(self):
        model = plane("(1 + u)")
        wanted, view = self.view(model)
        self.assertIn("stands in", view)
        self.command("run", model, "--output", "out", "-ts_max_steps", 25, code=3)
        found = self.command("run", model, "--restart", "out")
        for key in ("observe", "steps", "method"):
            self.assertEqual(found[key], wanted[key])
