"""The logic of the benchmarks, on made-up times. Nothing here depends on a speed."""

import contextlib
import csv
import io
import json
import math
import os
import random
import subprocess
import sys
import tempfile
import unittest
from dataclasses import replace
from pathlib import Path

from harness import BUILD, ROOT

sys.path[:0] = [str(ROOT / "benchmarks"), str(ROOT / "scripts")]
from measuring import search, studies  # noqa: E402
from measuring.measure import Process, Timing, repeat_in_turns, trace  # noqa: E402
from measuring.programs import Answer, PetscTs, Program, Tarry  # noqa: E402
from measuring.tables import workload_table, write_curves  # noqa: E402
from measuring.targets import Outcome, judge  # noqa: E402
from measuring.workloads import WORKLOADS, Solution, Workload  # noqa: E402

MET, MISSED, UNMEASURED = Outcome.MET, Outcome.MISSED, Outcome.UNMEASURED
TOY = Workload("W0", 4, 2, "a toy", Solution(1, 1), 1e-6, {"cvode": 3})


class Echo(Program):
    """Errs by 90 times its tolerance, and fails at loose ones."""

    name = "echo"

    def command(self, problem, tolerance):
        line = {"centre": 1 + 90 * tolerance, "rms": 1, "steps": 7, "seconds": 0.5}
        return ["echo", json.dumps(line)] if tolerance < 2e-7 else ["false"]


def timed(*runs, megabytes=100):
    """Each run is its in-process and its whole seconds."""
    return Timing(Echo(), TOY, 1e-8, [(Answer(Solution(1, 1 + 5e-7), 7, inner, 20),
                                       Process("", whole, megabytes)) for inner, whole in runs])


def rung_of(tolerance):
    return round(-4 * math.log10(tolerance))


class ToleranceRule(unittest.TestCase):
    def find(self, error_at_rung, likely):
        self.tried = []

        def error_at(tolerance):
            self.tried.append(rung_of(tolerance))
            return error_at_rung(rung_of(tolerance))

        found = search.find_tolerance(error_at, 1, search.tolerance_at(likely))
        return found and rung_of(found)

    def test_agrees_with_a_scan_of_every_rung_from_poor_guesses(self):
        generator = random.Random(1)
        for _ in range(100):
            errors = [10 ** ((30 - rung) / 4) * generator.uniform(0.4, 2) for rung in range(61)]
            scanned = next(rung for rung in range(8, 59) if max(errors[rung:rung + 3]) <= 1)
            for likely in (25, 29, 30, 31, 45, 70):
                self.assertEqual(self.find(errors.__getitem__, likely), scanned)

    def test_two_lucky_tolerances_do_not_count(self):
        self.assertEqual(self.find(lambda rung: 2 if rung < 20 or rung == 22 else 0.5, 20), 23)

    def test_a_good_guess_takes_five_runs(self):
        self.assertEqual(self.find(lambda rung: 10 ** ((29.5 - rung) / 4), 30), 30)
        self.assertEqual(sorted(self.tried), [26, 29, 30, 31, 32])

    def test_the_ends_of_the_ladder(self):
        self.assertEqual(self.find(lambda rung: 0, 30), search.LOOSEST)
        for error in (2, math.inf, math.nan):
            self.assertIsNone(self.find(lambda rung: error, 30))
            self.assertLessEqual(max(self.tried), 42)

    def test_fixed_steps_differ_from_rung_to_rung_near_the_answer(self):
        self.assertEqual([PetscTs.steps_per_delay(search.tolerance_at(rung))
                          for rung in range(16, 20)], [10, 12, 13, 15])

    def test_a_failed_run_is_a_miss_and_no_point_of_the_curve(self):
        with contextlib.redirect_stderr(io.StringIO()) as log:
            curve = trace(Echo(), TOY)
        self.assertIn("ended with 1", log.getvalue())
        self.assertEqual(rung_of(curve.chosen.tolerance), 32)
        with tempfile.TemporaryDirectory() as folder:
            write_curves(Path(folder) / "curves.csv", [(TOY, curve)])
            rows = list(csv.DictReader((Path(folder) / "curves.csv").read_text().splitlines()))
        self.assertEqual([row["setting"] for row in rows if row["chosen"] == "1"], ["rtol 1.0e-08"])
        self.assertLess(max(float(row["error"]) for row in rows), 90 * 2e-7)


class Targets(unittest.TestCase):
    def outcomes(self, workload, **timings):
        return [verdict.outcome for verdict in judge(workload, timings)]

    def test_the_workload_names_the_clock(self):
        timings = {"tarry": timed((2, 3), (1, 2)), "cvode": timed((3, 4), (9, 9))}
        self.assertEqual(self.outcomes(TOY, **timings), [MET])
        self.assertEqual(self.outcomes(replace(TOY, whole_process=True), **timings), [MISSED])

    def test_memory(self):
        workload = replace(TOY, least_speedups={}, below_megabytes=150, no_larger_than="cvode")
        for size, expected in ((120, [MET, MET]), (121, [MET, MISSED]), (150, [MISSED, MISSED])):
            self.assertEqual(self.outcomes(workload, tarry=timed((1, 1), megabytes=size),
                                           cvode=timed((1, 1), megabytes=120)), expected)

    def test_nothing_is_met_against_a_skipped_peer(self):
        workload = replace(TOY, no_larger_than="cvode")
        self.assertEqual(self.outcomes(workload, tarry=timed((1, 1)), cvode=None), [UNMEASURED] * 2)
        self.assertEqual(self.outcomes(workload, tarry=timed((1, 1))), [])

    def test_an_error_out_of_reach_is_a_miss(self):
        self.assertEqual(self.outcomes(TOY, tarry=None, cvode=timed((1, 1))), [MISSED])

    def test_costs_for_each_point(self):
        timing = timed((175e-9, 1))
        self.assertAlmostEqual(studies.nanoseconds_per_unknown_and_step(timing), 1)
        self.assertAlmostEqual(studies.floor_seconds(timing, 1000),
                               (31 * 7 + 8 * 13) * 8 * 25 / 1000)


class Timings(unittest.TestCase):
    def test_slow_programs_repeat_less(self):
        slow, quick = timed((50, 50)), timed()
        repeat_in_turns([slow, quick], 3)
        self.assertEqual((len(slow.runs), len(quick.runs)), (3, 3))
        slow = timed((50, 50))
        repeat_in_turns([slow], None)
        self.assertEqual(len(slow.runs), 2)

    def test_the_table_shows_both_clocks(self):
        tarry, peer = timed((0.002, 0.1)), timed((0.005, 0.008), (0.006, 0.007))
        heading, rule, _, last = ([cell.strip() for cell in line.strip("|").split("|")]
                                  for line in workload_table(TOY, [tarry, peer], tarry).split("\n"))
        self.assertEqual(set("".join(rule)), {"-", ":"})
        self.assertEqual(dict(zip(heading, last)), {
            "program": "echo", "setting": "rtol 1.0e-08", "error": "5.0e-07", "steps": "7",
            "runs": "2", "in-process s": "0.00500", "whole s": "0.00700", "peak MB": "100",
            "in-process / tarry's": "2.50"})


class WithTarry(unittest.TestCase):
    def test_the_small_models_reach_their_references(self):
        for workload in WORKLOADS:
            if workload.dimension < 2:
                with self.subTest(workload.label):
                    timing = Timing(Tarry(BUILD / "tarry"), workload, 1e-12)
                    timing.run()
                    self.assertLess(timing.error(workload), workload.most_error)

    def test_the_command_without_r(self):
        with tempfile.TemporaryDirectory() as folder:
            for tool in ("ssh", "rsh"):  # Open MPI looks for one, even on one machine.
                (Path(folder) / tool).symlink_to("/bin/false")
            done = subprocess.run(
                [sys.executable, "-B", ROOT / "benchmarks/run.py", "peers", "--only", "W4",
                 "--programs", "tarry", "desolve", "--repeats", "1", "--tarry", BUILD / "tarry",
                 "--output", folder],
                env=os.environ | {"PATH": folder}, capture_output=True, text=True)
            self.assertEqual(done.returncode, 1, done.stderr)
            self.assertIn("install-deps.sh --benchmark", done.stdout.splitlines()[0])
            self.assertIn("- NOT MEASURED: W4 at least 1 times as fast as desolve", done.stdout)
            self.assertIn("W4,", (Path(folder) / "work-precision.csv").read_text())
