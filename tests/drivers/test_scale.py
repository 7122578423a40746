"""tarry scale, on grids so small that only its arithmetic is tested."""

import csv
import shlex
import sys
import unittest
from types import SimpleNamespace

from harness import FINE_ROD, ROOT, Case, launcher

sys.path.insert(0, str(ROOT / "scale"))
from tarry_scale.errors import Failure  # noqa: E402
from tarry_scale.projection import Projection  # noqa: E402
from tarry_scale.request import Request  # noqa: E402

TORUS = {"domain": {"x": [0, 1], "y": [0, 1], "cells": 24, "periodic": ["x", "y"]},
         "equations": {"u": "1e-3*lap(u)"}, "history": {"u": "sin(2*pi*x)*cos(2*pi*y)"},
         "time": {"end": 1}, "output": {"fields_every": 0.25}}
EULER = ("-ts_type", "adams", "-ts_order", 1, "-ts_dt", 0.05)
LAUNCHER = shlex.join(launcher(2)[:-1])


class Scale(Case):
    def study(self, *words, model=TORUS, start=LAUNCHER, code=0):
        return self.command("scale", model, "--launcher", start, "--repeats", 1, *words, code=code)

    def stored(self, name):
        with open(self.folder / f"scaling.out/{name}.csv") as file:
            return list(csv.DictReader(file))

    def test_strong_scaling_keeps_the_grid_and_measures_the_files(self):
        result = self.study("--ranks", 2, 1, "-ts_dt", 0.05)
        one, two = result["scaling"]
        self.assertEqual([(row["ranks"], row["unknowns"], row["steps"]) for row in (one, two)],
                         [(1, 576, 20), (2, 576, 20)])
        self.assertAlmostEqual(two["speedup"], one["step_ms"] / two["step_ms"])
        self.assertAlmostEqual(two["efficiency"], two["speedup"] / 2)
        self.assertGreater(two["transform_ms"], 0)
        self.assertTrue(1 < two["mean_mb"] <= two["largest_mb"] < 2 * two["mean_mb"])
        self.assertEqual(float(self.stored("scaling")[1]["speedup"]), two["speedup"])

        self.command("run", TORUS, "--output", "out", "-ts_dt", 0.05)
        size = {file.name: file.stat().st_size / 1e6 for file in (self.folder / "out").iterdir()}
        files = result["files"][0]
        self.assertAlmostEqual(files["output_mb"],
                               size["fields.h5"] + size["fields.xdmf"] + size["observations.csv"])
        self.assertEqual(files["checkpoints"], 2)
        self.assertTrue(1 < files["checkpoint_mb"] / size["checkpoint.h5"] < 2.001)
        self.assertAlmostEqual(files["checkpoint_mb_per_s"] * files["checkpoint_s"],
                               files["checkpoint_mb"])
        self.assertEqual({path.name for path in (self.folder / "scaling.out").iterdir()},
                         {"scaling.md", "scaling.csv", "scaling.png", "files.md", "files.csv",
                          "logs"})

    def test_a_study_that_is_cut_short_keeps_its_rows(self):
        # It notes its words, and fails on two ranks.
        (self.folder / "start").write_text(
            'echo "$@" >> calls; [ "$2" = 1 ] || exit 9; shift 2; exec "$@"')
        result = self.study("--ranks", 1, 2, "--weak", "--keep", "width", "--no-output",
                            "--ranks-per-node", 1, *EULER, start="sh start 'a;{nodes}'", code=1)
        self.assertIn("ended with 9", result["message"])
        self.assertEqual([row["cells"] for row in self.stored("scaling")], ["24x24"])
        last = (self.folder / "calls").read_text().splitlines()[-1]
        self.assertTrue(last.startswith("a;2 2 "), last)
        self.assertIn("--set domain.cells=[24, 48] --set domain.y=[0.0, 2.0] ", last)

    def test_weak_counts_follow_from_the_grid_and_are_projected(self):
        result = self.study("--ranks", 2, 4, "--weak", "--count", 0.5, 1, "--project", 2304,
                            "--latency", 3, *EULER, "-da_processors_x", 1,
                            "-ts_error_if_far_off", 0)
        for row, cells in zip(result["counts"], ("24x24", "24x48")):
            self.assertEqual([row[key] for key in ("cells", "steps", "messages", "bytes")],
                             [cells, 10, 2, 2 * 24 * 8])
        row = result["projection"][-1]
        self.assertEqual((row["ranks"], row["unknowns"]), (4096, 4096 * 2304))
        self.assertAlmostEqual(row["latency_ms"],
                               3e-3 * (2 + 12 * result["counts"][1]["reductions"]))
        self.assertIn("not a measurement", (self.folder / "scaling.out/projection.md").read_text())

    def test_both_counted_runs_take_the_steps_of_the_whole_run(self):
        # At rest, every step is the longest: a twentieth of the run.
        row, = self.study("--ranks", 1, "--count", 0.5, 1,
                          model=TORUS | {"history": {"u": 1}})["counts"]
        self.assertEqual((row["steps"], row["messages"]), (10, 0))

    def test_bad_input_is_refused_and_nothing_is_written(self):
        for words, part in ((["--launcher", "./absent -n"], "./absent"),
                            (["--launcher", LAUNCHER, "--set", "domain.cells=-1"], "cells")):
            self.assert_refused(FINE_ROD, part, words=["--ranks", 1, *words], command="scale")

    def test_flags_that_cannot_work_are_named(self):
        for words, part in (("", "--ranks"), ("ranks=0", "at least 1"),
                            ("ranks=2 ranks=3 weak=", "multiple of 2"),
                            ("ranks=2 count=1", "two times"), ("ranks=2 keep=width", "--weak"),
                            ("ranks=1 ranks=2 count=1 count=2 project=9", "two counts")):
            with self.assertRaisesRegex(Failure, part):
                Request(words.split())

    def test_it_refuses_to_run_under_a_launcher(self):
        self.assert_refused(FINE_ROD, "tarry scale", "without mpirun", words=["--ranks", 1],
                            ranks=2, command="scale")


class Model(unittest.TestCase):
    def projected(self, messages):
        """Slabs of 100 unknowns, all of which a transform sends, and a halo of 4 sides."""
        fewer, more = ({"ranks": ranks, "unknowns": 100 * ranks, "reductions": 1,
                        "transform_messages": messages(ranks), "messages": messages(ranks) + 4,
                        "transform_bytes": 800, "bytes": 800 + 320} for ranks in (16, 64))
        return Projection(fewer, more, 2).row(4096, 10_000, 1e-8,
                                              SimpleNamespace(latency=2, bandwidth=1))

    def test_messages_grow_as_they_were_counted_to(self):
        for messages in (lambda ranks: ranks - 1, lambda ranks: 2 * (ranks - 1)**0.5, lambda _: 6):
            self.assertAlmostEqual(self.projected(messages)["messages"], messages(4096) + 4 + 12)

    def test_the_efficiency_is_the_share_of_arithmetic(self):
        row = self.projected(lambda _: 6)
        self.assertAlmostEqual(row["bytes"], 8 * 10_000 + 4 * 8 * 100)
        self.assertAlmostEqual(row["projected_efficiency"], 100 / (100 + 2 * 22 + 83.2))
