"""domain.accuracy, and the estimate for given cells, against exact solutions."""

import csv
import json
import math
import random
import re

import h5py
import meshing
from harness import Case

HUTCHINSON = {
    "parameters": {"r": 2},
    "domain": {"x": [0, 1], "accuracy": 1e-6},
    "equations": {"u": "0.01*lap(u) + r*u*(1 - u(t - 1))"},
    "boundary": {"u": {"all": {"dirichlet": 0}}},
    "history": {"u": "0.5*sin(pi*x)*(1 + 0.5*x)"},
    "time": {"end": 20},
    "observe": {"centre": "u(x = 0.5)"},
}
# The leading mode has s = -k - a exp(-s), with k = d pi^2.
ROD = {
    "parameters": {"a": 1, "d": 0.1},
    "domain": {"x": [0, 1], "accuracy": 1e-7},
    "equations": {"u": "d*lap(u) - a*u(t - 1)"},
    "boundary": {"u": {"all": {"dirichlet": 0}}},
    "history": {"u": "sin(pi*x)"},
    "time": {"end": 2},
}


def closed(rate, history, length=1, end=1, **domain):
    return {"domain": {"x": [0, length]} | domain, "equations": {"u": rate},
            "boundary": {"u": {"all": {"neumann": 0}}}, "history": {"u": history},
            "time": {"end": end}, "observe": {"total": "integral(u)"}}


def rod_root(a, d):
    s = complex(-0.5, 2)
    for _ in range(50):
        delayed = a * math.e ** -s
        s -= (s + d * math.pi**2 + delayed) / (1 - delayed)
    return s


def manufactured(rng, axes):
    """A travelling wave with many harmonics, kept by a source, in a nonlinear delay equation."""
    periodic = rng.random() < 0.4
    waves = [2 * math.pi * rng.randint(1, 2) if periodic else rng.uniform(1, 8) for _ in axes]
    speed, height, d = rng.uniform(0.5, 4), rng.uniform(0.3, 2), rng.uniform(0.01, 0.3)

    def phase(t):
        return "(" + " + ".join(f"{k}*{x}" for k, x in zip(waves, axes)) + f" - {speed}*{t})"

    def exact(t="t"):
        return f"exp({height}*sin{phase(t)})"

    slope = f"{height}*cos{phase('t')}"
    squares = sum(k * k for k in waves)
    source = (f"{exact()}*(-{speed}*{slope} + {exact('(t - 0.4)')}"
              f" - {d * squares}*(({slope})^2 - {height}*sin{phase('t')}))")
    return {"domain": {x: [0, 1] for x in axes} | {"periodic": periodic},
            "equations": {"u": f"{d}*lap(u) - u*u(t - 0.4) + {source}"},
            "boundary": None if periodic else {"u": {"all": {"dirichlet": exact()}}},
            "history": {"u": exact()}, "exact": {"u": exact()}, "time": {"end": rng.uniform(1, 3)},
            "observe": {"top": "maximum(u)"}}


def true_error(result):
    return result["error"]["absolute"] / result["observe"]["top"]


class Accuracy(Case):
    def warned(self, model, *words, command="run"):
        done = self.launch(command, self.path_of(model), "--no-output", "--json", *words)
        self.assertEqual(done.returncode, 0, done.stderr)
        return json.loads(done.stdout), done.stderr

    def quiet(self, model, *words, **settings):
        result, warnings = self.warned(model, *words, **settings)
        self.assertEqual(warnings, "")
        return result


class Runs(Accuracy):
    def test_the_estimate_bounds_the_true_error_and_meets_the_accuracy(self):
        rng = random.Random(16)
        for trial in range(16):
            model = manufactured(rng, "xy" if trial % 4 == 3 else "x")
            order = {0: 2, 4: 4, 8: 8}.get(trial)
            accuracy = 10 ** -rng.uniform(2, 4 if order == 2 or trial % 4 == 3 else 8)
            model["domain"] |= {"accuracy": accuracy} | ({"order": order} if order else {})
            with self.subTest(trial=trial):
                result = self.quiet(model)
                self.assertLessEqual(true_error(result), result["space"]["error"])
                self.assertLessEqual(result["space"]["error"], accuracy)
                if order:
                    self.assertEqual(result["space"]["order"], order)

    def test_the_estimate_covers_what_the_steps_build_up(self):
        # An error in the radius changes the speed, so that the phase drifts ever faster.
        exact = {"u": "cos(t)", "v": "sin(t)"}
        model = {"domain": {"x": [0, 1], "periodic": True, "accuracy": 1e-5},
                 "equations": {"u": "lap(u) - v*(u^2 + v^2)", "v": "lap(v) + u*(u^2 + v^2)"},
                 "history": exact, "exact": exact, "time": {"end": 200}}
        result = self.quiet(model)
        self.assertLessEqual(result["error"]["worst"], result["space"]["error"])
        self.assertLessEqual(result["space"]["error"], 1e-5)

    def test_a_symmetric_drift_cannot_hide_its_tail(self):
        # Only even waves arise, and drift leaves the shortest empty. 16 cells are a fifth off.
        model = {"domain": {"x": [0, "2*pi"], "periodic": True, "cells": 16, "order": "spectral"},
                 "equations": {"u": "0.05*lap(u) - dx(u*sin(2*x))"}, "history": {"u": 1},
                 "time": {"end": 2}}
        self.assertGreater(self.warned(model)[0]["space"]["error"], 0.1)

    def test_ranks_make_the_same_choice(self):
        model = manufactured(random.Random(3), "xy")
        one, three = (self.solve(model, ranks=ranks)["space"] for ranks in (1, 3))
        self.assertEqual((one["cells"], one["accuracy"]), (three["cells"], 1e-4))
        self.assertAlmostEqual(one["error"], three["error"], delta=0.2 * one["error"])

    def test_each_axis_gets_its_own_cells(self):
        strip = closed("lap(u) + u*(1 - u)*(u - 0.2)", "1/(1 + exp((x - 10)/sqrt(2)))", 60, 20,
                       y=[0, 1])
        along, across = self.quiet(strip)["space"]["cells"]
        self.assertGreater(along, 4 * across)

    def test_a_mesh_is_refined(self):
        (self.folder / "square.msh").write_text(meshing.box(4))
        exact = "exp(-0.2*pi^2*t)*sin(pi*x)*sin(pi*y)"
        model = {"domain": {"mesh": "square.msh", "accuracy": 1e-2},
                 "equations": {"u": "0.1*lap(u)"}, "boundary": {"u": {"all": {"dirichlet": 0}}},
                 "history": {"u": exact}, "exact": {"u": exact}, "time": {"end": 0.5},
                 "observe": {"top": "maximum(u)"}}
        result = self.solve(model, ranks=2)
        self.assertLessEqual(true_error(result), result["space"]["error"])
        self.assertLessEqual(result["space"]["error"], 1e-2)
        self.assertIn(result["space"]["refine"], (3, 4))
        result, warnings = self.warned(model, "--set", "domain.refine=0")
        self.assertIn("domain.refine", warnings)
        self.assertLess(0.2 * true_error(result), result["space"]["error"])

    def test_a_source_between_the_points_is_found(self):
        model = closed("lap(u) + 0.01*(1 + x/100) + exp(-((x - 30.5)/0.2)^2)", 0, 100)
        total = 1.5 + 0.2 * math.sqrt(math.pi)
        self.assertAlmostEqual(self.quiet(model)["observe"]["total"], total, delta=1e-4 * total)
        self.assertIn("near x = 30.5", self.warned(model, "--set", "domain.cells=64")[1])

    def test_a_source_that_no_rung_can_see_is_named(self):
        result, warnings = self.warned(closed("lap(u) + exp(-((x - 0.3)/1e-7)^2)", 1))
        self.assertIn("equations.u varies within", warnings)
        self.assertEqual(result["space"]["holds_until"], 0)

    def test_a_side_may_disagree_with_the_history(self):
        model = closed("0.1*lap(u)", 0, accuracy=1e-7)
        model["boundary"] = {"u": {"all": {"dirichlet": 1}}}
        total = 1 - sum(8 * math.exp(-0.1 * (k * math.pi)**2) / (k * math.pi)**2
                        for k in range(1, 20, 2))
        result, warnings = self.warned(model)
        self.assertAlmostEqual(result["observe"]["total"], total, delta=1e-7)
        # At the start the points on the sides have a share in the integral.
        self.assertRegex(warnings, "unknowns meet.*total by.*output.after")
        self.assertNotIn("near the end", warnings)
        self.quiet(model, "--set", "output.after=0.1")

    def test_a_short_wave_in_a_source_or_a_coefficient_is_resolved(self):
        # On 16 and on 20 cells it is constant.
        wave, there = "(1 + 0.5*cos(80*x))", 1 + 0.5 * math.cos(24)
        for rate, wanted in ((f"{wave} - u", there + (1 - there) / math.e),
                             (f"-{wave}*u", math.exp(-there))):
            model = {"domain": {"x": [0, "2*pi"], "periodic": True}, "equations": {"u": rate},
                     "history": {"u": 1}, "time": {"end": 1}, "observe": {"u": "u(x = 0.3)"}}
            with self.subTest(rate=rate):
                self.assertAlmostEqual(self.quiet(model)["observe"]["u"], wanted, delta=1e-4)

    def test_a_wave_in_the_history_decays_at_its_own_rate(self):
        model = {"domain": {"x": [0, "2*pi"], "periodic": True}, "equations": {"u": "1e-4*lap(u)"},
                 "history": {"u": "1 + 0.5*cos(80*x)"}, "time": {"end": 1},
                 "observe": {"u": "u(x = 0.3)"}}
        self.assertAlmostEqual(self.quiet(model)["observe"]["u"],
                               1 + 0.5 * math.exp(-0.64) * math.cos(24), delta=1e-4)
        self.assertIn("history.u varies within", self.warned(model, "--set", "domain.cells=20")[1])

    def test_a_pulse_long_before_the_first_compared_time(self):
        def on_a_half_line(t, parts=400):
            lags = ((k + 0.5) * t / parts for k in range(parts))
            return t / parts * sum(
                math.sin(math.pi * (t - lag) / 0.05)**2 * 0.1 * math.exp(-0.01 / lag)
                / math.sqrt(math.pi * lag**3) for lag in lags if t - lag < 0.05)

        model = closed("0.01*lap(u)", 0, end=100) | {"observe": {"near": "u(x = 0.02)"}}
        model["boundary"]["u"]["left"] = {"dirichlet": "if(t < 0.05, sin(pi*t/0.05)^2, 0)"}
        peak = max(on_a_half_line(0.03 + k * 1e-4) for k in range(150))
        self.assertAlmostEqual(self.quiet(model)["statistics"]["near"]["max"], peak,
                               delta=1e-4 * peak)

    def test_a_pulse_that_has_left_before_the_first_tenth(self):
        # It is carried at speed 1, and spreads.
        pulse = "exp(-(x + 4 - t)^2/(0.2*(t + 1)))/sqrt(t + 1)"
        for ground in (0, 10):
            model = closed("0.05*lap(u) - dx(u)", ground, 20, 1000)
            model["boundary"]["u"]["left"] = {"dirichlet": f"{ground} + {pulse}"}
            model["observe"] = {"there": "u(x = 11)"}
            peak = max(math.exp(-(15 - t)**2 / (0.2 * (t + 1))) / math.sqrt(t + 1)
                       for t in (14.5 + k * 1e-3 for k in range(1000)))
            with self.subTest(ground=ground):
                self.assertAlmostEqual(self.quiet(model)["statistics"]["there"]["max"],
                                       ground + peak, delta=1e-4 * (ground + peak))

    def test_every_snapshot_meets_the_accuracy(self):
        # The ripple has died long before the first tenth.
        exact = "1 + 0.1*exp(-25*pi^2*t)*cos(5*pi*x) + 0.1*exp(-400*pi^2*t)*cos(20*pi*x)"
        model = closed("lap(u)", exact, accuracy=1e-3, order=2)
        self.command("run", model | {"output": {"fields_every": 0.002}}, "--output", "out")
        with h5py.File(self.folder / "out/fields.h5") as file:
            for x, u in zip(file["grid/x"][:], file["fields/u/1"][:]):
                wanted = 1 + sum(0.1 * math.exp(-0.002 * k * k) * math.cos(k * x)
                                 for k in (5 * math.pi, 20 * math.pi))
                self.assertAlmostEqual(u, wanted, delta=1e-3)

    def test_a_narrow_pluck_is_not_taken_for_a_jump(self):
        model = {"domain": {"x": [0, 1], "accuracy": 1e-3}, "equations": {"u": "v", "v": "lap(u)"},
                 "boundary": {"u": {"all": {"dirichlet": 0}}}, "time": {"end": 8.2},
                 "history": {"u": "exp(-((x - 0.3)/0.05)^2)", "v": 0},
                 "observe": {"middle": "u(x = 0.5)"}}
        self.assertAlmostEqual(self.quiet(model)["observe"]["middle"], 0.5, delta=1e-3)

    def test_a_pattern_from_tiny_seeds_is_not_chaos(self):
        # Only the high harmonics of the history grow.
        model = {"domain": {"x": [0, 60], "periodic": True, "accuracy": 1e-3},
                 "equations": {"u": "lap(u) + 2 - 4.8*u + u^2*v",
                               "v": "8*lap(v) + 3.8*u(t - 0.25) - u^2*v"},
                 "history": {"u": "2 + 0.1*cos(pi*x/30)", "v": 1.9}, "time": {"end": 100},
                 "observe": {"u": "u(x = 0)"}}
        wanted = self.solve(model, "--set", "domain.cells=192", "--set", "domain.order=spectral",
                            "--set", "solver.rtol=1e-10")["observe"]["u"]
        self.assertAlmostEqual(self.quiet(model)["observe"]["u"], wanted, delta=1e-3 * wanted)

    def test_sides_that_disagree_end_the_ladder_early(self):
        model = closed("lap(u)", 0, end=2, y=[0, 1], z=[0, 1])
        model["boundary"] = {"u": {"all": {"dirichlet": 0}, "left": {"dirichlet": 1}}}
        model["observe"] = {"centre": "u(x = 0.5, y = 0.5, z = 0.5)"}
        result, warnings = self.warned(model)
        self.assertIn("confined to a small part", warnings)
        self.assertEqual(result["space"]["cells"], [32, 32, 32])
        self.assertAlmostEqual(result["observe"]["centre"], 1 / 6, delta=1e-5)

    def test_a_step_that_travels_has_the_errors_of_its_observations(self):
        model = closed("-dx(u) - u", 0, end=0.8) | {"boundary": {"u": {"left": {"dirichlet": 1}}}}
        result, warnings = self.warned(model)
        self.assertEqual(result["space"]["order"], 2)
        self.assertLessEqual(result["space"]["cells"], 1024)
        stated = float(re.search(r"confined to a small part.*total by ([-.e\d]+)", warnings)[1])
        self.assertLess(abs(result["observe"]["total"] - (1 - math.exp(-0.8))), stated)
        self.assertLess(stated, 0.01)

    def test_unknowns_may_be_zero_or_pass_through_it(self):
        model = ROD | {"equations": {"u": "v", "v": "lap(u)", "w": "lap(w)"},
                       "boundary": {name: {"all": {"dirichlet": 0}} for name in "uw"},
                       "history": {"u": "sin(pi*x)", "v": 0, "w": 0}, "parameters": None,
                       "time": {"end": 2.5}, "observe": {"v": "v(x = 0.5)"}}
        result = self.quiet(model, "--set", "domain.accuracy=1e-5")
        self.assertAlmostEqual(result["observe"]["v"], -math.pi, delta=1e-5 * math.pi)
        self.assertLessEqual(result["space"]["cells"], 48)

    def test_a_real_blow_up_fails_at_its_time(self):
        result = self.solve(closed("lap(u) + u^2", 2), code=3)
        self.assertAlmostEqual(result["t"], 0.5, delta=1e-3)

    def test_a_front_into_empty_ground(self):
        model = closed("lap(u) + u*(1 - u(t - 0.3))", "exp(-x^2)", 150, 50)
        wanted = self.solve(model, "--set", "domain.cells=768", "--set", "domain.order=8",
                            "--set", "solver.rtol=1e-8")["observe"]["total"]
        self.assertAlmostEqual(self.quiet(model)["observe"]["total"], wanted, delta=1e-4 * wanted)

    def test_a_jump_in_the_history(self):
        model = closed("0.1*lap(u)", "x < 0.3", accuracy=1e-6)
        model["observe"] = {"end": "u(x = 0)"}
        wanted = 0.3 + sum(2 * math.sin(0.3 * k) / k * math.exp(-0.1 * k * k)
                           for k in (n * math.pi for n in range(1, 9)))
        self.assertAlmostEqual(self.quiet(model)["observe"]["end"], wanted, delta=1e-6 * wanted)

    def test_an_overshoot_that_all_rungs_share_is_warned_of(self):
        model = closed("0.1*lap(u)", "x < 0.3") | {"observe": {"top": "maximum(u)"}}
        result, warnings = self.warned(model)
        stated = float(re.search(r"top by ([-.e\d]+)", warnings)[1])
        self.assertLess(result["statistics"]["top"]["max"] - 1, stated)

    def test_a_shock_is_left_to_upwinding(self):
        model = {"domain": {"x": [0, 1], "periodic": True}, "equations": {"u": "-dx(u^2/2)"},
                 "history": {"u": "sin(2*pi*x)"}, "time": {"end": 0.3},
                 "observe": {"top": "maximum(u)"}}
        result, warnings = self.warned(model, "--set", "domain.accuracy=1e-2")
        self.assertEqual(result["space"]["order"], 2)
        self.assertLess(result["statistics"]["top"]["max"], 1.002)
        # The shock forms at t = 0.159.
        self.assertIn("not met after t = 0.15", warnings)

    def test_chaos_ends_with_a_warning(self):
        model = closed("0.02*lap(u) - u + 2*u(t - 3)/(1 + u(t - 3)^10)", "0.9 + 0.2*cos(pi*x)",
                       end=600)
        result, warnings = self.warned(model)
        self.assertIn("chaotic", warnings)
        self.assertTrue(0 < result["space"]["holds_until"] < 600)

    def test_loose_steps_are_blamed(self):
        warnings = self.warned(HUTCHINSON, "--set", "solver.rtol=1e-2", "--set", "time.end=60")[1]
        self.assertIn("solver.rtol", warnings)

    def test_bad_input(self):
        self.assert_refused(closed("lap(u)", 1, cells=8, accuracy=1e-3), "only one of the two")
        self.assert_refused(closed("lap(u)", 1, accuracy=0), "domain.accuracy must be")
        self.assert_refused(closed("lap(u)", "random(1)"), "history.u", "domain.cells")
        self.assert_refused(ROD, "domain.accuracy", command="stepsize")


class GivenCells(Accuracy):
    def test_the_estimate_is_near_the_true_error(self):
        rng = random.Random(5)
        for trial, order in enumerate((2, 2, 2, 4, 8, "spectral")):
            model = manufactured(rng, "x") | {"solver": {"rtol": 1e-10}}
            # With more cells the spectral error would be rounding.
            model["domain"] |= {"cells": {2: 64, "spectral": 16}.get(order, 24), "order": order}
            with self.subTest(trial=trial):
                result = self.warned(model)[0]
                ratio = result["space"]["error"] / true_error(result)
                self.assertGreater(ratio, 0.1)
                # The points of an element are far more accurate than what lies between them.
                if order == 2 or model["domain"]["periodic"]:
                    self.assertLess(ratio, 30)

    def test_only_a_coarse_grid_warns(self):
        warnings = self.warned(HUTCHINSON, "--set", "domain.cells=8")[1]
        self.assertRegex(warnings, "domain.cells.*domain.accuracy")
        self.assertNotIn("accuracy", self.quiet(HUTCHINSON, "--set", "domain.cells=64")["space"])


class Folders(Case):
    def run_in(self, folder, *words, how="--output", **settings):
        return self.command("run", HUTCHINSON, how, folder, *words, **settings)

    def table(self, folder):
        return (self.folder / folder / "observations.csv").read_text()

    def test_a_restart_from_any_rung_repeats_the_unbroken_run(self):
        wanted = self.run_in("whole")
        seen = {self.run_in("parts", "--wall-time", 1e-9, code=4)["space"]["cells"]}
        # The limit counts the steps of one rung, and each rung takes more than the one before.
        for steps in range(300, wanted["steps"], 60):
            result = self.run_in("parts", "-ts_max_steps", steps, how="--restart", code=3)
            seen.add(result["space"]["cells"])
        self.assertLessEqual({16, wanted["space"]["cells"]}, seen)
        for _ in range(2):
            result = self.run_in("parts", how="--restart")
            self.assertEqual((result["space"], result["steps"]), (wanted["space"], wanted["steps"]))
            self.assertEqual(self.table("parts"), self.table("whole"))
        again = self.solve(self.folder / "whole/model.toml")
        self.assertEqual(again["observe"], wanted["observe"])

    def test_a_later_end_meets_the_accuracy_too(self):
        wanted = self.solve(HUTCHINSON, "--set", "domain.accuracy=1e-9")["observe"]["centre"]
        for first_end in (0.01, 16):
            folder = f"to{first_end}"
            self.run_in(folder, "--set", f"time.end={first_end}")
            rows = self.table(folder)
            self.run_in(folder, "--wall-time", 1e-9, how="--restart", code=4)
            self.run_in(folder, "--set", "r=3", how="--restart", code=2)
            self.assertEqual(self.table(folder), rows)
            result = self.run_in(folder, how="--restart")
            self.assertLessEqual(result["space"]["error"], 1e-6)
            self.assertAlmostEqual(result["observe"]["centre"], wanted, delta=1e-6 * wanted)


class Studies(Accuracy):
    def assert_root(self, found, wanted):
        error = abs(complex(found["roots"][0]["re"], found["roots"][0]["im"]) - wanted)
        self.assertLess(error, 1e-7 * abs(wanted))
        self.assertLessEqual(found["space"]["error"], 1e-7)

    def test_roots(self):
        self.assert_root(self.quiet(ROD, command="roots"), rod_root(1, 0.1))

    def test_roots_under_strong_drift(self):
        # The mode is exp(5x) times a wave whose number k has k = 5 cot(5k).
        model = closed("0.1*lap(u) - dx(u) + 2*u(t - 1) - u", 0, 10)
        model["boundary"]["u"]["left"] = {"flux": 0}
        k, s = 0.3, 0
        for _ in range(50):
            k = math.atan(5 / k) / 5
            s -= (s + 3.5 + 0.1 * k * k - 2 * math.exp(-s)) / (1 + 2 * math.exp(-s))
        found = self.quiet(model, "--count", 1, command="roots")
        self.assertAlmostEqual(found["roots"][0]["re"], s, delta=1e-4 * abs(s))

    def test_a_threshold(self):
        found = self.quiet(ROD, "--threshold", "a=1:3", command="roots")["threshold"]
        self.assertLess(abs(rod_root(found["value"], 0.1) - 1j * found["frequency"]), 1e-7)

    def test_a_sweep_keeps_its_cells(self):
        rows = self.command("sweep", HUTCHINSON, "--vary", "r=0.5:2:4", "--output", "runs")["runs"]
        self.assertEqual(len({row["space"]["cells"] for row in rows}), 1)
        alone = self.solve(HUTCHINSON, "--set", "r=1.5", "--set", "domain.accuracy=1e-9")
        self.assertAlmostEqual(rows[2]["observe"]["centre"] / alone["observe"]["centre"], 1,
                               delta=1e-6)
        with open(self.folder / "runs/sweep.csv", encoding="utf-8") as table:
            self.assertLessEqual(max(float(row["space.error"]) for row in csv.DictReader(table)),
                                 1e-6)

    def test_a_sweep_of_roots(self):
        rows = self.command("sweep", ROD, "--roots", "--vary", "a=1:2:3", "--no-output",
                            ranks=2)["runs"]
        self.assertEqual(len({row["space"]["cells"] for row in rows}), 1)
        for row in rows:
            self.assert_root(row, rod_root(row["parameters"]["a"], 0.1))

    def test_roots_converge_at_the_order_of_the_grid(self):
        words = ["--space", "--roots", "--set", "domain.cells=16", "--levels", 3]
        result = self.warned(ROD, *words, command="converge")[0]
        self.assertAlmostEqual(result["order"], 2, delta=0.05)
        self.assertAlmostEqual(result["levels"][2]["root"]["re"], rod_root(1, 0.1).real, delta=1e-3)

    def test_runs_converge_at_a_high_order(self):
        words = ["--space", "--set", "domain.order=4", "--set", "time.end=3"]
        self.assertAlmostEqual(self.quiet(HUTCHINSON, *words, command="converge")["order"], 5.5,
                               delta=1)

    def test_the_steps_converge_on_the_cells_of_a_run(self):
        levels = self.quiet(HUTCHINSON, "--levels", 3, command="converge")["levels"]
        self.assertEqual({level["cells"] for level in levels},
                         {self.solve(HUTCHINSON)["space"]["cells"]})
