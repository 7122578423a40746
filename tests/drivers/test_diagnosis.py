"""A run fails when it must, and with the true cause."""

import math

from harness import EXAMPLES, Case
from test_scales import lumped

ROD = {"domain": {"x": [0, 1], "cells": 40}, "history": {"u": 0},
       "boundary": {"u": {"left": {"dirichlet": 1}, "right": {"neumann": 0}}},
       "observe": {"middle": "u(x = 0.5)"}}


class Failing(Case):
    def failure(self, model, *words, ranks=1):
        done = self.launch("run", self.path_of(model), "--no-output", *words, ranks=ranks)
        self.assertEqual(done.returncode, 3, done.stderr)
        return done.stderr


class NoFalseAlarm(Failing):
    def test_deep_troughs_are_no_blow_up(self):
        found = self.solve(lumped(60, u=("3.5*u*(1 - u(t - 1))", 0.5)))["observe"]["u"]
        self.assertAlmostEqual(found / 1.0094391e-6, 1, delta=2e-3)

    def test_a_delayed_time_within_the_tolerance_of_the_present(self):
        # The integral of u from a to t stays 1e-8.
        model = lumped(40, u=("u*(1 - u)", 1e-8), a=("u/u(t = a)", -1),
                       b=("if(t >= 30, 1e4*(1 - b), 0)", 0))
        self.assert_close(self.solve(model)["observe"], {"a": 40, "b": 1}, 1e-3)

    def test_waltmans_antibodies_set_out_from_zero(self):
        model = lumped(
            300, a=("-5e4*a*b - 1e5*a*d", 7.5e-5),
            b=("-5e4*a*b + if(t >= 32, 9e4*a(t = p)*b(t = p), 0)", 1e-15), c=("5e4*a*b", 0),
            d=("-1e5*a*d - d/500 + if(t >= 119, 1e6*a(t = q)*b(t = q), 0)", 0),
            p=("if(t >= 32, (a*b + c)/(a(t = p)*b(t = p) + c(t = p)), 0)", 0),
            q=("if(t >= 119, (1e-12 + b + c)/(1e-12 + b(t = q) + c(t = q)), 0)", 0))
        found = self.solve(model)["observe"]
        for name, wanted in {"b": 5.9999996981e-5, "d": 5.2273438721e-4, "q": 280.72923687}.items():
            self.assertAlmostEqual(found[name] / wanted, 1, delta=1e-4, msg=name)

    def test_rounding_below_zero_does_not_spoil_a_power(self):
        # The value is that of scipy's stiff solvers on the same grid.
        model = ROD | {"equations": {"u": "0.1*lap(u) - u^1.5"}, "time": {"end": 3}}
        for method, ranks in (("auto", 1), ("auto", 3), ("vbdf", 1), ("rosw", 1)):
            result = self.solve(model, "-ts_type", method, ranks=ranks)
            self.assertAlmostEqual(result["observe"]["middle"], 0.299517, delta=3e-6, msg=method)

    def test_a_tank_stays_empty_once_it_has_drained(self):
        for method, level in (("auto", 1), ("auto", 0.2), ("expadams", 0.2), ("vbdf", 3)):
            model = lumped(4, u=("-sqrt(u)", level), out=("sqrt(u)", 0))
            result = self.solve(model, "-ts_type", method)
            self.assert_close(result["observe"], {"u": 0, "out": level}, 1e-5)

    def test_a_root_of_what_is_truly_negative_fails(self):
        said = self.failure(lumped(3, u=("-1", 1), v=("sqrt(u)", 0)))
        self.assertRegex(said, r"undefined at t = 1(\.00000|$)")

    def test_a_boundary_layer_where_t_has_few_digits_left(self):
        # From the exponential of the matrix.
        model = ROD | {"equations": {"u": "0.1*lap(u)"}, "time": {"start": 1e9, "end": 1e9 + 6}}
        model["boundary"] = {"u": {"left": {"dirichlet": "t > 1e9 + 5"}, "right": {"neumann": 0}}}
        for method in ("auto", "vbdf", "rosw"):
            result = self.solve(model, "-ts_type", method)
            self.assertAlmostEqual(result["observe"]["middle"], 0.2643772, delta=1e-5, msg=method)

    def test_a_pole_is_a_blow_up_in_any_units(self):
        for unit in (1e-12, 1, 1e12):
            said = self.failure(lumped(2, u=(f"u^2/{unit}", unit)))
            self.assertRegex(said, r"blows up at t = (0\.9999|1[.:])")

    def test_an_infinite_slope_is_no_blow_up(self):
        # u = sqrt(1 - 2 t) is bounded.
        self.assertNotIn("blows up", self.failure(lumped(1, u=("-1/u", 1))))


class FixedSteps(Failing):
    # It stays uniform, so that u = -0.5 at the end.
    LAGGING = {"domain": {"x": [0, 1], "cells": 32}, "boundary": {"u": {"all": {"neumann": 0}}},
               "equations": {"u": "lap(u) + 1000*(mean(u) - u) - u(t - 1)"}, "history": {"u": 1},
               "time": {"end": 2}, "observe": {"average": "mean(u)"}}

    def test_steps_that_lag_end_the_run(self):
        for method, ranks in (("imexbdf", 1), ("imexbdf", 3), ("rosw", 1)):
            said = self.failure(self.LAGGING, "-ts_type", method, "-ts_dt", 0.05, ranks=ranks)
            self.assertIn("far off", said)

    def test_shorter_ones_pass(self):
        result = self.solve(self.LAGGING, "-ts_type", "imexbdf", "-ts_dt", 0.001)
        self.assertAlmostEqual(result["observe"]["average"], -0.5, delta=2e-3)

    def test_the_check_can_be_turned_off(self):
        result = self.solve(self.LAGGING, "-ts_type", "imexbdf", "-ts_dt", 0.05,
                            "-ts_error_if_far_off", 0)
        self.assertGreater(result["observe"]["average"], 0)

    def test_a_step_over_a_pole_ends_the_run(self):
        for step in (0.03, 0.007, 0.0011):
            self.failure(lumped(2, u=("u^2", 1)), "-ts_type", "rosw", "-ts_dt", step)

    def test_an_unstable_stiff_method_ends_the_run(self):
        said = self.failure(EXAMPLES / "papers/imex-1.toml", "-ts_type", "imexbdf", "-ts_dt", 0.25)
        self.assertIn("unstable", said)

    def test_long_steps_on_a_stiff_decay_pass(self):
        model = lumped(10, u=("1e5*(sin(t) - u) + cos(t)", 1))
        for method in ("imexbdf", "oneleg", "expadams"):
            result = self.solve(model, "-ts_type", method, "-ts_dt", 0.1)
            self.assertAlmostEqual(result["observe"]["u"], math.sin(10), delta=1e-2, msg=method)
