"""The statistics of a run, against curves that are known in closed form."""

import json
import math
import random
import shutil
from pathlib import Path

from harness import Case

FIXTURES = Path(__file__).parent / "fixtures"
# u = sin(t)
SINE = {"equations": {"u": "-u(t - pi/2)"}, "history": {"u": "sin(t)"}, "time": {"end": "16*pi"},
        "output": {"times": []}}
# u = t, in a few long steps.
CLOCK = {"equations": {"u": "1"}, "initial": {"u": 0}, "time": {"end": 100}}
# u = sin(t) at every point.
SWAYING_ROD = SINE | {"domain": {"x": [0, 1], "cells": 8},
                      "equations": {"u": "0.01*lap(u) - u(t - pi/2)"},
                      "boundary": {"u": {"all": {"neumann": 0}}}}
TURN = 2 * math.pi


def statistics(least, most, mean, period=None):
    return {"min": least, "max": most, "mean": mean} | ({"period": period} if period else {})


class FromTheSolution(Case):
    def test_every_kind_of_method_gives_those_of_a_sine_and_its_square(self):
        model = SINE | {"observe": {"square": "u^2", "earlier": "u(t - 1)"}}
        for words in (["-ts_type", "hb"], ["-ts_type", "dp5"], ["-ts_type", "expadams"],
                      ["-ts_type", "vbdf", "-ts_rtol", 1e-8],
                      ["-ts_type", "expadams", "-ts_order", 5, "-ts_dt", 0.07],
                      ["-ts_type", "rk", "-ts_rtol", 1e-8]):
            with self.subTest(words=words):
                found = self.solve(model, *words)["statistics"]
                self.assert_close(found["u"], statistics(-1, 1, 0, TURN), 5e-5)
                self.assert_close(found["earlier"], statistics(-1, 1, 0, TURN), 5e-5)
                self.assert_close(found["square"], statistics(0, 1, 0.5, math.pi), 5e-5)

    def test_the_rows_change_nothing(self):
        found = [self.command("run", SINE | {"output": output}, "--overwrite", "--output", "out")
                 for output in ({"every": 0.01}, {"every": TURN}, {"times": [3]})]
        self.assertEqual(found[1]["statistics"], found[0]["statistics"])
        self.assertEqual(found[2]["statistics"], found[0]["statistics"])

    def test_switches_and_bells_between_the_nodes(self):
        found = self.solve(SINE | {"observe": {
            "above": "u > 0.5", "grazed": "u > 0.99999", "window": "(u > 0.3)*(u < 0.3001)",
            "kink": "-abs(u - 0.5)", "bell": "exp(-((u - 0.3)/1e-4)^2)"}},
            "-ts_rtol", 1e-10)["statistics"]
        self.assert_close(found["above"], statistics(0, 1, 1 / 3, TURN), 1e-7)
        self.assert_close(found["grazed"], statistics(0, 1, math.acos(0.99999) / math.pi), 1e-6)
        self.assert_close(found["window"],
                          statistics(0, 1, (math.asin(0.3001) - math.asin(0.3)) / math.pi), 1e-9)
        self.assert_close(found["kink"], statistics(-1.5, 0, -1 / 6 - 3 ** 0.5 / math.pi), 1e-6)
        self.assert_close(found["bell"], statistics(0, 1, 1e-4 / math.sqrt(0.91 * math.pi)), 1e-8)

    def test_observations_that_are_far_faster_than_the_solution(self):
        found = self.solve(CLOCK | {"observe": {
            "wave": "sin(2*pi*u)^2", "doses": "mod(t, 2.5) < 0.01", "saw": "mod(u, 4)"}})
        self.assertLess(found["steps"], 50)
        self.assert_close(found["statistics"]["wave"], statistics(0, 1, 0.5, 0.5), 2e-5)
        self.assert_close(found["statistics"]["doses"], statistics(0, 1, 0.004, 2.5), 1e-6)
        self.assert_close(found["statistics"]["saw"], statistics(0, 4, 2, 4), 1e-6)

    def test_fixed_steps_of_a_whole_period_hide_nothing(self):
        found = self.solve(CLOCK | {"observe": {"wave": "cos(2*pi*t)"}}, "-ts_dt", 1)
        self.assert_close(found["statistics"]["wave"], statistics(-1, 1, 0, 1), 1e-4)

    def test_the_peak_of_a_short_dose(self):
        model = {"equations": {"c": "-c + 10*(mod(t, 24) < 0.25)"}, "initial": {"c": 0},
                 "time": {"end": 240}}
        self.assert_close(self.solve(model)["statistics"]["c"],
                          statistics(0, 10 - 10 * math.exp(-0.25), 2.5 / 24, 24), 1e-5)

    def test_a_delayed_pulse_that_falls_within_a_long_step(self):
        model = {"equations": {"u": "(t > 1)*(t < 1.1) - (t > 1.1)*(t < 1.2)"}, "history": {"u": 0},
                 "time": {"end": 100}, "observe": {"echo": "u(t - 61.3)"}}
        self.assert_close(self.solve(model)["statistics"]["echo"], statistics(0, 0.1, 1e-4), 1e-7)

    def test_both_sides_of_a_jump_and_nothing_between(self):
        model = SWAYING_ROD | {
            "equations": {"u": "lap(u)"}, "time": {"end": 4},
            "boundary": {"u": {"all": {"dirichlet": "t >= 1"}}},
            "observe": {"side": "u(x = 0)", "gap": "u(x = 0) - (t >= 1)"}}
        found = self.solve(model)["statistics"]
        self.assert_close(found["side"], statistics(0, 1, 0.75), 1e-8)
        self.assert_close(found["gap"], statistics(0, 0, 0), 1e-8)

    def test_reductions_of_a_field_on_any_ranks(self):
        model = SWAYING_ROD | {"observe": {"energy": "mean(u^2)", "top": "maximum(u*(2*x - 1))",
                                           "any": "maximum(x*u > 0.9999)"}}
        for ranks in (1, 3):
            found = self.solve(model, "-ts_rtol", 1e-8, ranks=ranks)["statistics"]
            self.assert_close(found["energy"], statistics(0, 1, 0.5, math.pi), 1e-5)
            self.assert_close(found["top"], statistics(0, 1, 2 / math.pi, math.pi), 1e-5)
            self.assert_close(found["any"], statistics(0, 1, math.acos(0.9999) / math.pi), 1e-5)

    def test_units_and_the_beginning_change_nothing(self):
        draw = random.Random(5)
        for _ in range(5):
            size, unit = 10 ** draw.uniform(-15, 15), 10 ** draw.uniform(-12, 12)
            after = draw.uniform(0, 10)
            model = {"equations": {"u": f"-u(t - {unit}*pi/2)/{unit}"},
                     "history": {"u": f"sin(t/{unit})"}, "time": {"end": 50 * unit},
                     "observe": {"v": f"{size}*u"}, "output": {"after": after * unit}}
            found = self.solve(model)["statistics"]["v"]
            mean = (math.cos(after) - math.cos(50)) / (50 - after)
            self.assert_close({key: value / (unit if key == "period" else size)
                               for key, value in found.items()},
                              statistics(-1, 1, mean, TURN), 5e-5)

    def test_rounding_noise_is_not_chased_and_a_steady_state_has_no_period(self):
        model = {"equations": {"u": "1 - 3*u + 0.5*u(t - 1)"}, "history": {"u": 1},
                 "time": {"end": 2000}, "output": {"after": 500},
                 "observe": {"noise": "sin(t)^2 + cos(t)^2 - 1", "flicker": "u > 0.4"}}
        for method in ("hb", "dp5", "vbdf", "expadams"):
            found = self.solve(model, "-ts_type", method)["statistics"]
            self.assert_close(found["noise"], statistics(0, 0, 0), 1e-15)
            self.assert_close(found["u"], statistics(0.4, 0.4, 0.4), 1e-5)
            self.assertIsNone(found["u"]["period"], method)

    def test_a_sweep_has_them_too(self):
        model = SINE | {"parameters": {"a": 1}, "history": {"u": "a*sin(t)"}}
        runs = self.command("sweep", model, "--no-output", "--vary", "a=1:2:2")["runs"]
        for a, run in zip((1, 2), runs):
            self.assert_close(run["statistics"]["u"], statistics(-a, a, 0, TURN), 1e-4)


class AcrossARestart(Case):
    MODEL = SINE | {"observe": {"above": "u(t - 1) > 0.5"}, "output": {"every": 0.5, "after": 10}}

    def go_on(self, *words, code=0):
        done = self.launch("run", self.path_of(self.MODEL), "--restart", "out", "--json", *words)
        self.assertEqual(done.returncode, code, done.stderr)
        return json.loads(done.stdout).get("statistics"), done.stderr

    def start(self, *words, code=0):
        return self.command("run", self.MODEL, "--output", "out", "--overwrite", *words, code=code)

    def test_a_stop_at_any_step_changes_no_digit(self):
        for method in ("hb", "vbdf"):
            unbroken = self.start("-ts_type", method)
            self.start("-ts_type", method, "-ts_max_steps", 1, code=3)
            self.go_on("-ts_type", method, "-ts_max_steps", unbroken["steps"] // 2, code=3)
            self.assertEqual(self.go_on("-ts_type", method), (unbroken["statistics"], ""))

    def test_a_later_end_and_a_later_beginning_need_no_rows(self):
        self.start("--set", "time.end=30")
        found, warnings = self.go_on("--set", "output.after=4*pi")
        self.assertEqual(warnings, "")
        self.assert_close(found["u"], statistics(-1, 1, 0, TURN), 1e-4)
        self.assert_close(found["above"], statistics(0, 1, 1 / 3, TURN), 1e-4)

    def test_an_earlier_beginning_comes_from_the_rows_and_lasts(self):
        self.start("--set", "time.end=20")
        _, warnings = self.go_on("--set", "output.after=0", "--set", "time.end=30")
        self.assertIn("before t = 10", warnings)
        found, warnings = self.go_on("--set", "output.after=0")
        self.assertEqual(warnings, "")
        self.assert_close(found["u"], statistics(-1, 1, 0, TURN), 1e-3)

    def test_a_checkpoint_without_statistics_takes_them_from_its_rows(self):
        stored = min((FIXTURES / "format-1").iterdir())
        shutil.copytree(stored, self.folder / "out")
        words = [stored / "model.toml", "-ts_max_time", 3]
        found = self.command("run", *words, "--restart", "out")["statistics"]
        for name, wanted in self.solve(*words)["statistics"].items():
            del wanted["period"]
            self.assert_close(found[name], wanted, 0.02 * (wanted["max"] - wanted["min"]))
