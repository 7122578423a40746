"""Switches on the solution: where they are crossed, and solutions that slide along them."""

import math

from harness import ROD, Case


def scalar(rate, history, end):
    return {"equations": {"u": rate}, "history": {"u": history}, "time": {"end": end}}


def relay_at(end):
    """u' = if(u(t - 1) > 0, -1, 2) - u from 0.5. A zero of u changes its goal one unit later."""
    t, u, goal = 0, 0.5, -1
    while True:
        flip = min(t + math.log(1 - u / goal) + 1, end)
        t, u, goal = flip, goal + (u - goal) * math.exp(t - flip), 1 - goal
        if t == end:
            return u


RELAY = scalar("if(u(t - 1) > 0, -1, 2) - u", 0.5, 20)
# The mean of this field is the relay's solution.
SPREAD_RELAY = ROD | {
    "equations": {"u": "0.01*lap(u) + if(mean(u(t - 1)) > 0, -1, 2) - u"},
    "boundary": {"u": {"all": {"neumann": 0}}}, "history": {"u": "0.5 + cos(pi*x)"},
    "time": {"end": 20}, "observe": {"average": "mean(u)"}}


class Located(Case):
    def test_a_relay_with_each_family_of_methods(self):
        for method in ("auto", "expadams", "vbdf", "dp5", "rk"):
            found = self.solve(RELAY, "-ts_type", method, "-ts_rtol", 1e-9)
            self.assertAlmostEqual(found["observe"]["u"], relay_at(20), delta=1e-7, msg=method)

    def test_fixed_steps_keep_their_order(self):
        for method, order in (("expadams", 4), ("imexbdf", 2)):
            coarse, fine = (abs(self.solve(RELAY | {"solver": {"dt": dt, "method": method}})
                                ["observe"]["u"] - relay_at(20)) for dt in (0.04, 0.01))
            self.assertGreater(math.log(coarse / fine, 4), order - 0.2, method)

    def test_a_narrow_window_and_peaks_that_barely_pass_a_threshold(self):
        found = self.solve({
            "equations": {"u": "v", "v": "-u", "over": "heaviside(u(t - 1) - 0.999)",
                          "within": "u > 0.5 and u < 0.5001"},
            "history": {"u": "sin(t)", "v": "cos(t)", "over": 0, "within": 0},
            "time": {"end": 100}, "solver": {"rtol": 1e-9}})["observe"]
        self.assertAlmostEqual(found["over"], 32 * math.acos(0.999), delta=1e-5)
        self.assertAlmostEqual(found["within"], 32 * (math.asin(0.5001) - math.asin(0.5)),
                               delta=1e-9)

    def test_floor_and_mod(self):
        found = self.solve({"equations": {"u": "floor(u)", "a": 1, "saw": "mod(a, 0.25)"},
                            "history": {"u": 1, "a": 0, "saw": 0}, "time": {"end": 2}})
        self.assert_close(found["observe"], {"u": 14 / 3, "saw": 0.25}, 1e-11)

    def test_a_solution_may_start_on_a_switch_or_come_to_rest_on_one(self):
        rates = {"a": "-sign(a)", "b": "if(b > 0, -sqrt(b), 0)", "c": "c <= 1", "d": "1 + (d > 0)"}
        found = self.solve({"equations": rates, "history": {"a": 0.5, "b": 1, "c": 0.3, "d": 0},
                            "time": {"end": 3}})
        self.assert_close(found["observe"], {"a": 0, "b": 0, "c": 1, "d": 6}, 1e-11)

    def test_a_field_may_come_to_rest_point_by_point(self):
        model = ROD | {"equations": {"u": "-(u > 0)"}, "boundary": None,
                       "history": {"u": "0.5 + 0.1*x"}, "observe": {"most": "maximum(abs(u))"}}
        self.assertLess(self.solve(model)["observe"]["most"], 1e-7)

    def test_a_switch_on_a_mean_on_any_ranks(self):
        for ranks in (1, 3):
            found = self.solve(SPREAD_RELAY, ranks=ranks)
            self.assertAlmostEqual(found["observe"]["average"], relay_at(20), delta=1e-5)

    def test_a_switch_in_dirichlet_data_acts_as_one_in_time_does(self):
        def heated_while(condition):
            return self.solve(ROD | {
                "equations": {"u": "lap(u)", "a": 1}, "history": {"u": 0, "a": "t"},
                "boundary": {"u": {"all": {"dirichlet": condition}}}, "time": {"end": 0.5}})

        self.assert_close(heated_while("mean(a(t - 0.1)) < 0.3")["observe"],
                          heated_while("t < 0.4")["observe"], 1e-6)

    def test_a_run_in_parts_is_the_unbroken_one(self):
        pulsed = scalar(RELAY["equations"]["u"] + " + exp(-((t - 15)/0.01)^2)", 0.5, 20)
        for name, model in (("adaptive", pulsed), ("fixed", RELAY | {"solver": {"dt": 0.1}})):
            wanted = self.solve(model)
            self.command("run", model, "--output", name, "-ts_max_steps", wanted["steps"] // 3,
                         code=3)
            found = self.command("run", model, "--restart", name)
            for key in ("observe", "steps", "rejected"):
                self.assertEqual(found[key], wanted[key], name)


class Sliding(Case):
    def assert_ends(self, model, cause, t, within, ranks=1):
        found = self.solve(model, code=3, ranks=ranks)
        self.assertIn(cause, found["message"])
        self.assertAlmostEqual(found["t"], t, delta=within)

    def test_dry_friction(self):
        model = scalar("-sign(u) + 0.5*u(t - 1)", 0.5, 3)
        for solver in ({}, {"dt": 0.01}):
            self.assert_ends(model | {"solver": solver}, "slides along the switch sign(u)", 2 / 3,
                             1e-9)

    def test_an_oscillator_crosses_until_it_sticks(self):
        # Each half period takes 0.2 off the amplitude, and it sticks below 0.1.
        model = {"equations": {"u": "v", "v": "-u - 0.1*sign(v)"}, "history": {"u": 1.05, "v": 0},
                 "time": {"end": 30}}
        self.assert_ends(model, "slides along the switch sign(v)", 5 * math.pi, 1e-5)

    def test_one_point_of_a_field(self):
        model = ROD | {"equations": {"u": "-sign(u) + 0.5*u(t - 1)"}, "boundary": None,
                       "history": {"u": "1 - 0.5*x"}}
        self.assert_ends(model, "slides along the switch sign(u) at x = 1", 2 / 3, 0.02, ranks=2)

    def test_crossings_that_pile_up(self):
        # From the speed s it stops after s/1.5, and is back after a further 2 s/sqrt(3).
        model = {"equations": {"u": "v", "v": "-sign(u) - 0.5*sign(v)"},
                 "history": {"u": 0, "v": 1}, "time": {"end": 100}}
        ratio = 1 / math.sqrt(3)
        self.assert_ends(model, "pile up", (1 / 1.5 + ratio / 0.5) / (1 - ratio), 1e-4)
