"""The shortcuts that keep many delays and integrals cheap must leave the answers as they are."""

import math
from collections import defaultdict
from itertools import accumulate

from harness import Case

DELAYS = (1.1744, 0.902, 0.6218, 1.1377, 0.851, 1.3625, 1.0726, 0.7817, 1.2898, 0.9973)
FACTORS = (-1, -1, 1, -1, -1, 1, -1, -1, 1, -1)
TEN = {"equations": {"u": " + ".join(f"({a})*u(t - {tau})" for a, tau in zip(FACTORS, DELAYS))},
       "history": {"u": 1}, "time": {"end": 3}}


def ten_at(t):
    """By the method of steps, the solution has one power of t - s for each sum s of delays."""
    value, terms = 1.0, {0.0: float(sum(FACTORS))}
    for power in range(1, math.ceil(t / min(DELAYS)) + 1):
        value += sum(c * (t - s)**power for s, c in terms.items() if s < t) / math.factorial(power)
        later = defaultdict(float)
        for s, c in terms.items():
            for a, tau in zip(FACTORS, DELAYS):
                later[round(s + tau, 6)] += a * c
        terms = later
    return value


def ring(size, shape="1"):
    """Each unknown reads the next at a delay of its own, and is (k + 1)*shape*exp(-t/2)."""
    equations = {}
    for k in range(size):
        after = (k + 1) % size
        delay = f"({0.5 + k / size}{' + 0.1*sin(t)' if k == 3 else ''})"
        equations[f"u{k}"] = f"-{(k + 1) / (after + 1) / 2}*exp(-{delay}/2)*u{after}(t - {delay})"
    return {"equations": equations, "time": {"end": 3},
            "history": {f"u{k}": f"{k + 1}*{shape}*exp(-t/2)" for k in range(size)}}


def pair(integrand, history):
    return {"domain": {"x": [0, 1], "cells": 12},
            "equations": {"v": "0.1*lap(v) + u - v",
                          "u": f"0.02*lap(u) - integral({integrand}, s, 0, 2)"},
            "boundary": {name: {"all": {"neumann": 0}} for name in "uv"},
            "history": {"v": 3, "u": history}, "time": {"end": 3},
            "observe": {"left": "u(x = 0)", "average": "mean(v)"}}


class ManyDelays(Case):
    def solve_and_restart(self, model, *words):
        wanted = self.solve(model, *words)
        self.command("run", model, "--output", "out", "--overwrite", *words,
                     "-ts_max_steps", wanted["steps"] // 2, code=3)
        found = self.command("run", model, "--restart", "out", *words)
        self.assertEqual((found["steps"], found["observe"]), (wanted["steps"], wanted["observe"]))
        return wanted

    def test_ten_strong_delays_meet_the_tolerance(self):
        for method, tolerance in (("expadams", 1e-9), ("vbdf", 1e-5), ("hb", 1e-7)):
            found = self.solve(TEN, "-ts_type", method, "-ts_rtol", tolerance)
            self.assertAlmostEqual(found["observe"]["u"] / ten_at(3), 1, delta=20 * tolerance,
                                   msg=method)

    def test_crowded_stops_are_left_to_error_control(self):
        # A restart at each of the 285 sums of up to three delays takes over 1500 steps.
        self.assertLess(self.solve_and_restart(TEN, "-ts_type", "expadams")["steps"], 600)

    def test_a_hundred_delays_need_no_stop_each(self):
        size = 100
        delays = [0.5 + (k * 0.618034) % 1 for k in range(size)]
        model = {"equations": {f"u{k}": f"-u{(k + 1) % size}(t - {delays[k]})"
                               for k in range(size)},
                 "history": {f"u{k}": 2 + math.sin(k) for k in range(size)}, "time": {"end": 3}}
        found = self.solve(model)
        self.assertLess(found["steps"], 1000)
        for k in range(size):
            # By the method of steps, each unknown further round the ring adds one power.
            starts = [0, *accumulate(delays[(k + m) % size] for m in range(6))]
            wanted = 2 + math.sin(k) + sum(
                (2 + math.sin((k + m) % size)) * min(start - 3, 0)**m / math.factorial(m)
                for m, start in enumerate(starts, 1))
            self.assertAlmostEqual(found["observe"][f"u{k}"], wanted, delta=5e-5)

    def test_fixed_steps_keep_their_stops(self):
        # Between those this solution is a polynomial that order 4 follows to rounding.
        found = self.solve(TEN, "-ts_type", "expadams", "-ts_order", 4, "-ts_dt", 0.05,
                           "-ts_max_time", 2.4)
        self.assertAlmostEqual(found["observe"]["u"], ten_at(2.4), delta=1e-9)

    def test_a_delay_fetches_each_unknown_that_is_read_at_it(self):
        size = 16
        wanted = {f"u{k}": (k + 1) * math.exp(-1.5) for k in range(size)}
        model = ring(size)
        # Two unknowns at one delay, one that only a switch reads, and one for an observation.
        model["equations"]["u0"] += " + u1(t - 0.5)/2 - u7(t - 0.5)/8"
        model["equations"]["u2"] += " + if(u5(t - 0.5625) > 0, 0, 1)"
        model["observe"] = {"late": "u9(t - 0.5)"}
        for method, solve in (("hb", self.solve_and_restart), ("exprosenbrock", self.solve),
                              ("vbdf", self.solve)):
            found = solve(model, "-ts_type", method, "-ts_rtol", 1e-9)["observe"]
            self.assert_close(found, {**wanted, "late": 10 * math.exp(-1.25)}, 1e-6)

        fields = {**ring(size, "(1 + x)"), "domain": {"x": [0, 1], "cells": 8},
                  "observe": {f"end{k}": f"u{k}(x = 1)/2" for k in range(size)}}
        found = self.solve(fields, "-ts_rtol", 1e-9, ranks=2)["observe"]
        self.assert_close({f"u{k}": found[f"end{k}"] for k in range(size)}, wanted, 1e-6)

    def test_a_linear_integrand_gives_what_any_other_does(self):
        for integrand, history, method, ranks in (
                ("4*s*exp(-2*s)*{}", "1 + cos(pi*x)", "expadams", 2),
                ("-(1 + x)*v*sin(pi*s)*{}/(2 + t + s)/(1 + u^2)", "1 + cos(pi*x)", "vbdf", 1),
                ("exp(-((s - 1 - sin(t)/2)/0.05)^2)*mean(v)*{}", "cos(pi*x + 9*t)", "hb", 1)):
            words = ("-ts_type", method, "-ts_rtol", 1e-8)
            wanted = self.solve(pair(integrand.format("max(u(t - s), -99)"), history), *words)
            found = self.solve(pair(integrand.format("u(t - s)"), history), *words, ranks=ranks)
            self.assert_close(found["observe"], wanted["observe"], 2e-7)

    def test_a_gamma_kernel_keeps_an_exponential(self):
        model = {"domain": {"x": [0, 1], "cells": 8},
                 "equations": {"u": "-integral(s*exp(-s)*u(t - s), s, 0, 2)/(8 - 16*exp(-1))"},
                 "history": {"u": "(1 + x)*exp(-t/2)"}, "time": {"end": 3},
                 "observe": {"end": "u(x = 1)"}}
        found = self.solve_and_restart(model, "-ts_rtol", 1e-9)["observe"]
        self.assertAlmostEqual(found["end"], 2 * math.exp(-1.5), delta=1e-8)
