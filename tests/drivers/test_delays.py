"""Every kind of delay, against exact solutions or other solvers of the same discrete equations."""

import math

from harness import Case

ADAPTIVE = ("hb", "dp5", "expadams", "exprosenbrock")
TIGHT = ("-ts_rtol", 1e-10, "-ts_atol", 1e-10)


def scalar(rate, history, end, initial=None, **time):
    return {"equations": {"u": rate}, "history": None if history is None else {"u": history},
            "initial": None if initial is None else {"u": initial}, "time": {"end": end, **time}}


def rod(reaction):
    return {"domain": {"x": [0, 1], "cells": 24},
            "equations": {"u": f"0.02*lap(u) + {reaction}"},
            "boundary": {"u": {"all": {"neumann": 0}}},
            "history": {"u": "0.5 + 0.3*cos(pi*x)"},
            "time": {"end": 5},
            "observe": {"left": "u(x = 0)", "average": "mean(u)"}}


def mackey_glass(tau, history, end):
    return scalar(f"0.2*u(t - {tau})/(1 + u(t - {tau})^10) - 0.1*u", history, end)


LOGARITHM = scalar("u*u(t = log(u))/t", 1, 10, start=1)
PANTOGRAPH = scalar("-2*u(t/3)", None, 10, initial=1)
WINDOW = scalar("-2*integral(u(t - s), s, 0, 1)", "1 + t", 4)


class Pitfalls(Case):
    def test_a_narrow_kernel_is_found(self):
        for rate in ("integral(if(2.3 < s and s < 2.7, 2.5, 0)*u(t - s), s, 0, 10)",
                     "integral(exp(-((s - 3.2)/0.02)^2)*u(t - s), s, 0, 20)/0.02/sqrt(pi)",
                     "integral(exp(-s)*u(t - 5 - s), s, 0, 1e6)"):
            self.assert_close(self.solve(scalar(rate, 1, 2))["observe"], {"u": 3}, 1e-6)

    def test_a_narrow_kernel_that_moves_is_followed(self):
        bell = "exp(-((s - {})/0.02)^2)/0.02/sqrt(pi)"
        for kernel, longest in ((bell.format("3.2 - 4*t"), 20), (bell.format(5), "6 + 10*t"),
                                ("if(abs(s - 5 - 2*sin(t)) < 0.05, 10, 0)", 20)):
            model = scalar(f"integral({kernel}*u(t - s), s, 0, {longest})", 1, 2)
            self.assert_close(self.solve(model, *TIGHT)["observe"], {"u": 3}, 1e-9)

    def test_a_place_outside_the_domain_is_refused_whatever_the_history(self):
        self.assert_refused(rod("u(t - 5, x = x + 0.5)") | {"history": {"u": "x + t"}}, "outside")

    def test_a_pointwise_delay_feels_a_short_pulse_in_the_history(self):
        model = rod("u(t - 5 - x)") | {"history": {"u": "if(t < -3 and -3.001 < t, 1000, 0)"},
                                       "time": {"end": 4}}
        self.assert_close(self.solve(model)["observe"], {"average": 1}, 1e-4)

    def test_a_branch_that_is_not_taken_reads_nothing(self):
        result = self.solve(scalar("if(t < 1, 1, u(t = 1))", 2, 3))
        self.assert_close(result["observe"], {"u": 9}, 1e-7)
        model = rod("if(x <= 0.5, u(t - 5, x = x + 0.5), 1)") | {"history": {"u": 1}}
        self.assert_close(self.solve(model)["observe"], {"left": 6}, 1e-6)

    def test_a_time_that_stands_still_does_not_shorten_the_steps(self):
        result = self.solve(scalar("-0.5*u(floor(t))", 1, 5.5), *TIGHT, "-ts_type", "expadams")
        self.assert_close(result["observe"], {"u": 0.75 / 32}, 1e-9)
        self.assertLess(result["steps"], 200)


class ScalarCase(Case):
    def assert_ends_at(self, model, value, within=1e-7, methods=("auto",), ranks=1, **most):
        """`most` bounds counts in the result of the first method."""
        for method in methods:
            with self.subTest(method=method):
                result = self.solve(model, *TIGHT, "-ts_type", method, ranks=ranks)
                self.assert_close(result["observe"], {"u": value}, within)
                for key, bound in most.items() if method == methods[0] else ():
                    self.assertLessEqual(result[key], bound, key)


class ConstantDelays(ScalarCase):
    def test_hb_is_cheap_on_a_smooth_solution(self):
        self.assert_ends_at(scalar("-u(t - pi/2)", "sin(t)", 20), math.sin(20), 2e-8, ["hb"],
                            rhs_evaluations=550)

    def test_mackey_glass(self):
        for ranks in (1, 2):
            self.assert_ends_at(mackey_glass(14, 0.5, 500), 1.0104431117, 1e-8, ["hb"], ranks,
                                rhs_evaluations=6500)
        self.assert_ends_at(mackey_glass(17, 1.2, 300), 1.15251509999, methods=["dp5"])

    def test_a_jump_at_the_start(self):
        self.assert_ends_at(scalar("-2*u(t - 0.7)", 0, 3, initial=3), 1.6472)

    def test_a_jump_in_the_history(self):
        self.assert_ends_at(scalar("-u(t - 1)", "if(t < -0.4, 2, -1)", 4), 0.345466666667)

    def test_a_switch_written_either_way_round(self):
        for condition in ("t > -2", "t >= -2", "-2 < t"):
            self.assert_ends_at(scalar("u(t - 3)", f"if({condition}, 1, 0)", 2), 2)

    def test_a_late_start(self):
        self.assert_ends_at(scalar("-u(t - 0.75)", "1 + (t - 2000)", 2003.2, start=2000),
                            -0.0400955472222)

    def test_a_delay_of_zero(self):
        model = scalar("-u(t - d) - u(t - 1)/2", 1, 3) | {"parameters": {"d": 0}}
        self.assert_ends_at(model, -0.00993680863236)

    def test_twenty_delays_with_no_common_measure(self):
        primes = [n for n in range(2, 72) if all(n % k for k in range(2, n))]
        total = " + ".join(f"u(t - sqrt({prime})/4)" for prime in primes)
        self.assert_ends_at(scalar(f"-({total})/20", 1, 6), 0.352511283314, steps=20000)

    def test_a_short_pulse_after_a_long_rest(self):
        self.assert_ends_at(scalar("-u(t - 1) + if(t >= 50 and t < 50.001, 1000, 0)", 0, 53.5),
                            -0.396020749958)

    def test_many_steps_within_one_delay(self):
        self.assert_ends_at(scalar("cos(60*t) - u(t - 40)/50", 0, 60), -0.00436808767351)

    def test_a_tiny_delay_does_not_cap_the_step(self):
        model = scalar("-exp(-1e-6)*u(t - 1e-6)", "exp(-t)", 10)
        for method in ADAPTIVE:
            self.assert_ends_at(model, math.exp(-10), 1e-9, [method], steps=300)

    def test_a_long_run_keeps_little(self):
        result = self.solve(scalar("sin(t) - u(t - 1)", 0, 1e5), "-ts_rtol", 1e-8)
        self.assert_close(result["observe"], {"u": 0.560600349361}, 1e-5)
        self.assertLessEqual(result["history_bytes"], 200000)

    def test_the_past_of_a_define(self):
        model = scalar("birth(t - 2) - u", "2 + t/4", 12) | {"define": {"birth": "8*u*exp(-u)"}}
        self.assert_ends_at(model, 2.12394028176, 1e-6)


class VaryingDelays(ScalarCase):
    def test_the_logarithm_of_the_state_as_argument(self):
        self.assert_ends_at(LOGARITHM, 40.3617283047, 4e-7, ADAPTIVE, rhs_evaluations=360)

    def test_the_state_as_its_own_argument(self):
        self.assert_ends_at(scalar("u(t = u)", 0.5, 5.5, initial=1, start=2), 4.24141229506, 5e-8,
                            ADAPTIVE, rhs_evaluations=310)

    def test_a_delay_that_vanishes(self):
        self.assert_ends_at(scalar("1 - u(exp(1 - 1/t))", "log(t)", 10, start=0.1), math.log(10),
                            3e-8, ADAPTIVE, rhs_evaluations=690)

    def test_a_delay_that_fades(self):
        model = scalar("(1 + exp(-t))*u(t - exp(-t))*exp(exp(-(t - exp(-t))))",
                       "exp(t - exp(-t))", 4, start=0.6)
        self.assert_ends_at(model, math.exp(4 - math.exp(-4)), 5e-7, ADAPTIVE, rhs_evaluations=290)

    def test_a_proportional_delay_needs_no_history(self):
        self.assert_ends_at(PANTOGRAPH, 6.98346626039, 1e-6, ADAPTIVE)

    def test_a_nested_delay(self):
        self.assert_ends_at(scalar("u(t - u(t - u))/5", 1, 5), 2.29624077297, methods=ADAPTIVE)

    def test_an_argument_that_is_piecewise_constant(self):
        self.assert_ends_at(scalar("-u(floor(t))/2", 1, 5.5), 0.75 / 32, 1e-10, ADAPTIVE)

    def test_an_argument_that_runs_backwards_over_a_pulse(self):
        self.assert_ends_at(scalar("u(-t)", "if(t < -1 and t > -1.001, 1000, 0)", 5), 1, 1e-9,
                            ADAPTIVE)

    def test_an_argument_that_barely_passes_a_jump(self):
        self.assert_ends_at(scalar("u(sin(t) - 2.9999)", "heaviside(t + 2)", 50),
                            1 + 16 * math.acos(0.9999), 1e-9, ADAPTIVE)

    def test_an_argument_that_passes_a_jump_only_within_long_steps(self):
        # The rate is 1 while the argument is above 0 and else 0, so no error estimate sees it.
        bump = math.sqrt(math.log(1.05))
        crest = math.pi - 2 * math.asin(1.001**-0.5)
        for argument, end, above in (("1.05*exp(-4*(t - 7)^2)", 20, bump),
                                     ("1.05*exp(-4*(t - 7)^2) + 1e-13*u", 20, bump),
                                     ("1.001*sin(t/4)^2", 40, 3 * 4 * crest),
                                     ("1.001*sin(5*t)^2", 20, 32 * crest / 5)):
            model = scalar(f"u(t = {argument} - 1)", 0, end, initial=1)
            self.assert_close(self.solve(model)["observe"], {"u": 1 + above}, 1e-8)

    def test_tiny_and_huge_units_of_time(self):
        for unit in (1e-12, 1e12):
            self.assert_ends_at(scalar(f"u*u(t = {unit}*log(u))/t", 1, 10 * unit, start=unit),
                                40.3617283047)

    def test_fixed_steps_land_on_the_breaks_of_a_delay_that_depends_on_time(self):
        # The solution is a parabola on each side of t = 2, which no multiple of dt meets.
        for method in ADAPTIVE:
            result = self.solve(scalar("-u(t/2 - 1)", 1, 4), "-ts_type", method, "-ts_dt", 0.07)
            self.assert_close(result["observe"], {"u": -2}, 1e-12)

    def test_observations_read_any_past(self):
        model = scalar("cos(t)", "sin(t)", 8) | {
            "observe": {"half": "u(t/2)", "own": "u(t - 1 - u^2)",
                        "window": "integral(u(t - s), s, 0, 2)"}}
        wanted = {"half": math.sin(4), "own": math.sin(7 - math.sin(8) ** 2),
                  "window": math.cos(6) - math.cos(8)}
        self.assert_close(self.solve(model, *TIGHT)["observe"], wanted, 1e-9)


class DistributedDelays(ScalarCase):
    def test_a_window(self):
        self.assert_ends_at(WINDOW, -0.0458611235288, methods=ADAPTIVE)

    def test_a_window_that_grows(self):
        self.assert_ends_at(scalar("-integral(u(t - s), s, 0, t)", None, 6, initial=1),
                            math.cos(6), 1e-8, ("hb", "expadams"))

    def test_kernels_with_a_kink_and_a_pole(self):
        for kernel, area in (("abs(s - 0.3)", 0.29), ("1/sqrt(s)", 2)):
            self.assert_ends_at(scalar(f"integral({kernel}*u(t - 10 - s), s, 0, 1)", 1, 2),
                                1 + 2 * area, 1e-9)

    def test_nested_integrals(self):
        rate = "integral(integral(u(t - s - r), r, 0, 1), s, 0, 1)/(1 - exp(-1))^2"
        self.assert_ends_at(scalar(rate, "exp(t)", 2), math.exp(2), 1e-9)


class Fields(Case):
    def assert_observes(self, model, ranks=(1, 2, 3), **wanted):
        runs = [("auto", count) for count in ranks]
        runs += [(method, 1) for method in ("hb", "dp5", "exprosenbrock")]
        for method, count in runs:
            with self.subTest(method=method, ranks=count):
                result = self.solve(model, "-ts_rtol", 1e-9, "-ts_type", method, ranks=count)
                self.assert_close(result["observe"], wanted, 1e-6)

    def test_hb_on_a_grid(self):
        model = {"domain": {"x": [0, 1], "cells": 40},
                 "equations": {"u": "0.01*lap(u) + 2*u*(1 - u(t - 1))"},
                 "boundary": {"u": {"all": {"dirichlet": 0}}},
                 "history": {"u": "0.5*sin(pi*x)*(1 + 0.5*x)"},
                 "time": {"end": 5},
                 "observe": {"centre": "u(x = 0.5)", "norm": "sqrt(mean(u^2))"}}
        for ranks in (1, 2):
            self.assert_close(self.solve(model, *TIGHT, "-ts_type", "hb", ranks=ranks)["observe"],
                              {"centre": 1.51936369175, "norm": 1.19114444962}, 1e-7)

    def test_a_delay_that_varies_in_time(self):
        self.assert_observes(rod("1.5*u*(1 - u(t - 1 - 0.5*sin(t)))"),
                             left=0.983116932582, average=0.918852872805)

    def test_a_delay_that_varies_in_space(self):
        self.assert_observes(rod("1.5*u*(1 - u(t - 0.5 - x))"),
                             left=0.988484054028, average=0.667771781705)

    def test_a_delay_that_depends_on_the_state_at_each_point(self):
        self.assert_observes(rod("1.2*u*(1 - u(t - 0.5 - 0.2*u^2))"),
                             left=0.999620248789, average=0.995273046413)

    def test_a_mirror_image(self):
        self.assert_observes(rod("1.5*u*(1 - 0.45*u - 0.55*u(t - 0.8, x = 1 - x))"),
                             left=1.40452972965, average=1.00955335415)

    def test_a_signal_of_finite_speed(self):
        self.assert_observes(rod("u*(1 - u(t - 0.3 - abs(x - 0.9), x = 0.9))"),
                             left=2.50304680858, average=1.76299815672)

    def test_a_delayed_mean(self):
        self.assert_observes(rod("1.5*u*(1 - 0.5*u - 0.5*mean(u(t - 1)))"),
                             left=1.00150788333, average=0.994639490716)

    def test_a_distributed_delay(self):
        self.assert_observes(rod("2*u*(1 - integral(2*s*u(t - s), s, 0, 1))"),
                             left=1.03391601693, average=1.06773386726)

    def test_feedback_through_the_sides(self):
        sides = {"left": {"neumann": "0.8 - u(t - 0.6, x = 1)"},
                 "right": {"dirichlet": "0.2 + 0.5*(u(t - 1, x = 0.5) - 0.5)"}}
        self.assert_observes(rod("0.5*u*(1 - u)") | {"boundary": {"u": sides}},
                             left=1.03986701265, average=0.825315542937)

    def test_a_quarter_turn_of_a_square(self):
        model = rod("1.5*u*(1 - 0.3*u - 0.7*u(t - 0.7, x = y, y = 1 - x))") | {
            "domain": {"x": [0, 1], "y": [0, 1], "cells": 16},
            "history": {"u": "0.5 + 0.3*cos(pi*x) + 0.1*cos(2*pi*y)"},
            "time": {"end": 4},
            "observe": {"corner": "u(x = 0, y = 0)", "average": "mean(u)"}}
        self.assert_observes(model, (1, 2, 4), corner=0.647315249629, average=0.999934180334)

    def test_a_place_that_moves_around_a_ring(self):
        # The place goes round once, and the history's mean is 2.
        model = scalar("u(t - 5, x = x - t)", "2 + cos(2*pi*x)", 1) | {
            "domain": {"x": [0, 1], "cells": 8, "periodic": True}, "observe": {"left": "u(x = 0)"}}
        self.assert_observes(model, (1, 2), left=5)


class Failures(Case):
    def assert_stops(self, model, t, within, *parts, methods=ADAPTIVE, ranks=1):
        for method in methods:
            with self.subTest(method=method):
                result = self.solve(model, "-ts_type", method, ranks=ranks, code=3)
                self.assertAlmostEqual(result["t"], t, delta=within)
                for part in parts:
                    self.assertIn(part, result["message"])

    def test_an_argument_in_the_future(self):
        self.assert_stops(scalar("-u(1.5*t - 1)", 1, 3), 2, 0.01, "future", "u(1.5*t - 1)")

    def test_a_blow_up(self):
        for ranks in (1, 2):
            self.assert_stops(scalar("u^2*u(t - 1)", 0.8, 2), 1.47238074, 1e-3, "1.47",
                              methods=["auto"], ranks=ranks)

    def test_a_delay_that_outgrows_the_kept_past(self):
        model = scalar("-u(t - 1 - t*(2 + sin(u))/4)/10", 1, 20, max_delay=1.5)
        self.assert_stops(model, 0.714, 0.01, "max_delay")

    def test_a_solution_that_ceases_to_exist(self):
        # The argument passes the jump at t = 1, and a steeper u brings it back at t = 125/121.
        model = scalar("5 - u(t - 2 - u^2)", "if(t < -1, 4.5, -0.5)", 3)
        self.assert_stops(model, 125 / 121, 1e-4, "ceases to exist", "u(t - 2 - u^2)")

    def test_a_forgotten_star_is_not_a_time(self):
        self.assert_refused(scalar("2*u(1 - u)", 0.5, 3), "m.toml:2:", "*")

    def test_a_place_outside_the_domain(self):
        self.assert_refused(rod("u(t - 1, x = x + 0.5)"), "outside the domain")

    def test_fixed_steps_refuse_a_delay_that_depends_on_the_state(self):
        for method in ("hb", "expadams", "imexbdf", "oneleg"):
            self.assert_refused(LOGARITHM, f"{method} cannot serve u(t = log(u))", "tolerance",
                                words=("-ts_type", method, "-ts_dt", 0.01))

    def test_some_methods_refuse_a_delay_that_vanishes(self):
        for model in (PANTOGRAPH, WINDOW):
            for method in ("oneleg", "bdf"):
                self.assert_refused(model, f"{method} cannot serve", "shorter than any step",
                                    words=("-ts_type", method, "-ts_dt", 0.01))
