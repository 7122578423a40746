"""A long history keeps only what is read late, in fewer nodes."""

import math
import shutil

from test_restart import FIXTURES, Folders


def slow(time, place="x"):
    return f"(2 + sin({time}))*(1 + {place})"


# Each is zero on the exact solution.
READS = {
    "constant": f"w(t - 2) - {slow('t - 2')}",
    "state": f"w(t - 2 - 0.2*sin(mean(w))) - {slow('t - 2 - 0.2*sin(3 + 1.5*sin(t))')}",
    "pointwise": f"w(t - 1.5 - x) - {slow('t - 1.5 - x')}",
    "remote": f"w(t - 2, x = 1 - x) - {slow('t - 2', '1 - x')}",
    "signal": f"w(t - 2 + x/9, x = 0.4) - {slow('t - 2 + x/9', 0.4)} + w(t - 2) - {slow('t - 2')}",
    "linear": "integral(w(t - s), s, 0, 2) - (4 + cos(t - 2) - cos(t))*(1 + x)",
    "squared": f"integral(w(t - s)^2 - ({slow('t - s')})^2 + 1, s, 1.8, 2) - 0.2",
    "two": f"w(t - 2) - {slow('t - 2')} + u(t - 0.3) - cos(60*(t - 0.3))*(1 + x)",
}
SUMMARIES = (f"mean(w(t - 1)) - {slow('t - 1', 0.5)} + w(t - 0.9, x = 0.31) - "
             f"{slow('t - 0.9', 0.31)} + w(t - 1 - x, x = 0.9) - {slow('t - 1 - x', 0.9)}")
EVERYTHING = ("--set", "time.max_delay=2.5")


def steered(read, cells=259, **solver):
    """A fast oscillation that sets the steps, beside a slow field that reads its own past."""
    exact = {"u": "cos(60*t)*(1 + x)", "v": "sin(60*t)*(1 + x)", "w": slow("t")}
    return {"domain": {"x": [0, 1], "cells": cells},
            "equations": {"u": "-60*v - u*(u^2 + v^2 - (1 + x)^2)", "v": "60*u",
                          "w": f"cos(t)*(1 + x) - 0.5*({read})"},
            "history": exact, "exact": exact, "time": {"end": 3},
            "observe": {"probe": "w(x = 0.25)"}, "output": {"every": 0.25, "fields_every": 9},
            "solver": solver or {"method": "dp5", "rtol": 1e-6}}


def slow_error(result):
    return abs(result["observe"]["probe"] - 1.25 * (2 + math.sin(result["t"])))


def bytes_of_nodes(result):
    """One whole state for each step within a delay of 2."""
    return 8 * result["unknowns"] * result["steps"] * 2 / result["t"]


class Accuracy(Folders):
    def test_every_kind_of_delay_reads_the_thinned_past(self):
        for kinds in (("state", "squared"), ("pointwise", "remote", "signal"), ("linear", "two")):
            with self.subTest(kinds):
                result = self.solve(steered(" + ".join(READS[kind] for kind in kinds)))
                self.assertLess(slow_error(result), 1e-6)
                # A step of dp5 has five states.
                self.assertLess(result["history_bytes"], 5 * bytes_of_nodes(result) / 6)

    def test_every_kind_of_method_is_thinned(self):
        for method, share in (("expadams", 1 / 3), ("vbdf", 1 / 3), ("hb", 2)):
            with self.subTest(method):
                result = self.solve(steered(READS["constant"], method=method, rtol=1e-7))
                self.assertLess(slow_error(result), 1e-7)
                self.assertLess(result["history_bytes"], share * bytes_of_nodes(result))

    def test_no_fit_crosses_a_breaking_point(self):
        # w' = -w(t - 1) from a history of 1 and a start at 2 is a polynomial on each unit of time.
        model = steered("0") | {"exact": None, "initial": {"w": 2}, "time": {"end": 3.5}}
        model["equations"] |= {"w": "-w(t - 1)"}
        model["history"] = model["history"] | {"w": 1}
        wanted = 2 - 3.5 - 2.5 + 2.5**2 / 2 + 1.5**2 / 2 - 1.5**3 / 6 - 0.5**3 / 6 + 0.5**4 / 24
        self.assertAlmostEqual(self.solve(model)["observe"]["probe"], wanted, delta=1e-11)

    def test_fixed_steps_lose_nothing(self):
        model = steered(READS["two"], method="expadams", order=5, dt=0.002)
        found, wanted = self.solve(model), self.solve(model, *EVERYTHING)
        self.assert_close(found["observe"], wanted["observe"], 1e-14)
        self.assertLess(found["history_bytes"], wanted["history_bytes"] / 2)

    def test_a_mean_or_a_point_is_kept_alone(self):
        model = steered(SUMMARIES, method="expadams", order=6, dt=0.001)
        found, wanted = self.solve(model), self.solve(model, *EVERYTHING)
        self.assert_close(found["observe"], wanted["observe"], 1e-13)
        self.assertLess(slow_error(found), 1e-9)
        self.assertLess(found["history_bytes"], wanted["history_bytes"] / 10)

    def test_a_mean_does_not_stand_in_for_a_field_that_is_read(self):
        model = steered(f"mean(w(t - 2)) - {slow('t - 2', 0.5)}")
        model["equations"] |= {"z": "w(t - 2)"}
        model["history"] = model["exact"] = model["exact"] | {"z": "(2*t - cos(t - 2))*(1 + x)"}
        found = self.solve(model | {"observe": {"z": "z(x = 1)"}})["observe"]["z"]
        self.assertAlmostEqual(found, 2 * (6 - math.cos(1)), delta=1e-5)

    def test_an_observation_keeps_what_it_reads(self):
        model = steered(READS["constant"]) | {"observe": {"echo": "maximum(v(t - 1))"}}
        found = self.solve(model)["observe"]["echo"]
        self.assertAlmostEqual(found, 2 * math.sin(60 * 2), delta=1e-3)


class Checkpoints(Folders):
    def test_a_run_in_parts_is_the_unbroken_one(self):
        model = steered(READS["two"])
        wanted = self.start(model, folder="unbroken")
        self.start(model, "-ts_max_steps", 300, code=3)
        # Some of these stops come while a fit is due.
        for steps in (301, 317):
            self.go_on(model, "-ts_max_steps", steps, code=3)
        self.assert_same_run(self.go_on(model), wanted)

    def test_other_ranks_keep_the_same(self):
        read = SUMMARIES + " + u(t - 0.7) - cos(60*(t - 0.7))*(1 + x)"
        model = steered(read, method="dp5", rtol=1e-4) | {"time": {"end": 1.3}}
        wanted = self.start(model, folder="unbroken")
        self.start(model, "-ts_max_steps", 3 * wanted["steps"] // 4, ranks=2, code=3)
        found = self.go_on(model, ranks=3)
        self.assertEqual(found["steps"], wanted["steps"])
        self.assert_close(found["observe"], wanted["observe"], 1e-10)

    def test_a_later_run_takes_what_was_kept_and_is_refused_the_rest(self):
        first = steered(READS["constant"])
        self.start(first)
        later = {"history": {"run": "out"}, "time": {"start": 3, "end": 3.5}}
        for cells in (259, 100):
            self.assertLess(slow_error(self.solve(steered(READS["constant"], cells) | later)), 1e-6)
        self.assert_refused(steered(READS["two"]) | later, "covers only", "time.max_delay")
        self.assert_refused(steered("u(t - 1 - x)") | later, "time.max_delay",
                            words=["--no-output"])
        self.start(first, "--overwrite", *EVERYTHING)
        self.assertLess(slow_error(self.solve(steered(READS["two"]) | later)), 1e-3)

    def test_the_stored_run_of_format_2_goes_on_to_its_exact_solution(self):
        # These files must never be written again: they stand for what users have on their disks.
        run = FIXTURES / "format-2/thinned"
        shutil.copytree(run, self.folder / "out")
        self.assertLess(slow_error(self.go_on(run / "model.toml", "-ts_max_time", 5)), 1e-5)
