"""Slow Robin terms leave the linear part of a fine grid, and fast ones stay in it."""

from harness import Case

STRIP = {"domain": {"x": [0, 1], "y": [0, 0.5], "cells": [100, 6]},
         "equations": {"u": "0.01*lap(u) + 2*u*(1 - u(t - 1))"},
         "history": {"u": "0.5 + 0.3*sin(3*x + y)"}, "time": {"end": 3},
         "observe": {"side": "u(x = 0, y = 0.25)", "corner": "u(x = 1, y = 0)", "all": "mean(u)"}}


def with_sides(sides, model=STRIP):
    return model | {"boundary": {name: {"all": {"neumann": 0}} | sides
                                 for name in model["equations"]}}


class Robin(Case):
    def assert_right(self, model, is_dense, ranks=1):
        found, view = self.view(model, "-ts_rtol", 1e-8, ranks=ranks)
        self.assertEqual(found["engine"], "transform")
        self.assertEqual("dense" in view, is_dense, view)
        wanted = self.solve(model, "-ts_rtol", 1e-10, "-ts_type", "dp5")
        self.assert_close(found["observe"], wanted["observe"], 3e-7)

    def test_slow_terms_need_no_dense_basis(self):
        self.assert_right(with_sides({"left": {"neumann": "sin(t) - 2*u"},
                                      "right": {"flux": "0.03*(1 - u)"},
                                      "top": {"dirichlet": "0.5 + 0.3*sin(3*x + y + t)"}}),
                          False, ranks=2)
        self.assert_right(with_sides({"right": {"neumann": "3*u - u(t - 1)^2"}}), False)

    def test_a_strong_term_stays(self):
        self.assert_right(with_sides({"left": {"neumann": "100*(1 - u)"}}), True)

    def test_fields_that_share_their_modes_keep_theirs(self):
        pair = STRIP | {"equations": {"u": "0.01*lap(u) + 0.005*lap(v) - u*v(t - 1)",
                                      "v": "0.01*lap(v) + u^2"},
                        "history": {"u": "cos(x)", "v": "x*y"}}
        sides = {name: {"left": {"neumann": f"-{name}"}, "all": {"neumann": 0}} for name in "uv"}
        self.assert_right(pair | {"boundary": sides}, True)

    def test_a_longer_run_may_take_the_term_back(self):
        # The term is slow only beside the short run, and the varying decay beside both.
        model = with_sides({"left": {"neumann": "-40*u"}}) | {
            "equations": {"u": "0.01*lap(u) - 0.02*y*u + 2*u*(1 - u(t - 1))"}}
        self.command("run", model, "--output", "out", "--set", "time.end=0.5", "-ts_rtol", 1e-8)
        found = self.command("run", model, "--restart", "out", "-ts_rtol", 1e-8)
        wanted = self.solve(model, "-ts_rtol", 1e-10, "-ts_type", "dp5")
        self.assert_close(found["observe"], wanted["observe"], 3e-7)
