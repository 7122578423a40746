"""Stopping a sweep, and going on with it."""

import json
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

from harness import BUILD, ROD, Case, launcher

FIXTURES = Path(__file__).parent / "fixtures"
LOGISTIC = {"parameters": {"r": 1}, "equations": {"u": "r*u*(1 - u(t - 1))"},
            "history": {"u": 0.9}, "time": {"end": 10}}
VARY = "--vary=r=1:2:5"


def without_seconds(runs):
    return [{key: value for key, value in run.items() if key != "seconds"} for run in runs]


class Restarts(Case):
    def test_only_missing_rows_are_computed_on_any_ranks(self):
        journal = self.folder / "out/sweep.jsonl"
        for words in ([], ["--roots", "--count=1"]):
            first = self.command("sweep", LOGISTIC, VARY, *words, "--output=out", "--overwrite")
            head, *lines = journal.read_text().splitlines(keepends=True)
            journal.write_text(head + lines[3] + lines[0] + lines[4][:40])
            later = self.command("sweep", self.folder / "out/model.toml", VARY, *words,
                                 "--restart=out", ranks=2)
            self.assertEqual(without_seconds(later["runs"]), without_seconds(first["runs"]))
            self.assertEqual([a == b for a, b in zip(first["runs"], later["runs"])],
                             [True, False, False, True, False])
            self.assertEqual(len((self.folder / "out/sweep.csv").read_text().splitlines()), 6)
            again = self.command("sweep", LOGISTIC, VARY, *words, "--restart=out")
            self.assertEqual(again["runs"], later["runs"])

    def test_a_signal_or_the_wall_time_breaks_off_a_run_and_keeps_the_rest(self):
        # The second run would never end.
        model = LOGISTIC | {"parameters": {"r": 2, "T": 1}, "time": {"end": "T"}}
        vary = "--vary=T=1:1e9:2"
        process = subprocess.Popen(
            [BUILD / "tarry", "sweep", self.path_of(model), vary, "--output=out", "--json"],
            cwd=self.folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        self.addCleanup(process.kill)
        journal = self.folder / "out/sweep.jsonl"
        while not journal.exists() or journal.read_text().count("\n") < 2:
            self.assertIsNone(process.poll())
            time.sleep(0.005)
        process.send_signal(signal.SIGTERM)
        output, errors = process.communicate(timeout=100)
        self.assertEqual(
            (process.returncode, errors),
            (4, "m.toml: stopped by SIGTERM after 1 of 2 runs; go on with --restart out\n"))
        later = self.command("sweep", model, vary, "--restart=out", "--wall-time=0.1", ranks=2,
                             code=4)
        self.assertEqual(later["runs"], json.loads(output)["runs"])
        self.assertEqual([run["t"] for run in later["runs"]], [1])

    def test_another_rank_takes_and_records_all_rows_while_rank_0_is_in_a_long_one(self):
        model = LOGISTIC | {"parameters": {"r": 2, "k": 0}, "time": {"end": "if(k < 1, 1e9, 1)"}}
        # Without shared windows, Open MPI's ranks ask by message, as those of other nodes do.
        process = subprocess.Popen(
            [*launcher(2), BUILD / "tarry", "sweep", self.path_of(model), "--vary=k=0:6:7",
             "--output=out", "--wall-time=100"], env=os.environ | {"OMPI_MCA_osc": "^sm"},
            cwd=self.folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        self.addCleanup(process.wait)
        self.addCleanup(process.terminate)
        journal = self.folder / "out/sweep.jsonl"
        while not journal.exists() or journal.read_text().count("\n") < 7:
            self.assertIsNone(process.poll())
            time.sleep(0.005)
        rows = [json.loads(line) for line in journal.read_text().splitlines()[1:]]
        self.assertEqual(sorted(row["index"] for row in rows), [1, 2, 3, 4, 5, 6])

    def test_another_sweep_is_refused(self):
        self.command("sweep", LOGISTIC, VARY, "--output=out")
        for words, part in ((["--vary=r=1:2:4"], "the range was r=1:2:5, and is r=1:2:4 now"),
                            ([VARY, "--roots"], "number of roots"),
                            ([VARY, "--set=time.end=9"], "time.end"),
                            ([VARY, "--set=output.after=5"], "output.after"),
                            ([VARY, "--set=history.u=0.8"], "history.u")):
            self.assert_refused(LOGISTIC, "out/sweep.jsonl", part, command="sweep",
                                words=[*words, "--restart=out"])
        self.assert_refused(LOGISTIC, "no checkpoint.h5", words=["--restart=out"])

    def test_a_stored_sweep_of_format_1_goes_on(self):
        shutil.copytree(FIXTURES / "sweep-1", self.folder / "out")
        stored = (self.folder / "out/sweep.jsonl").read_text().splitlines()[1:]
        runs = self.command("sweep", LOGISTIC, VARY, "--restart=out")["runs"]
        self.assertEqual(runs[:2], [json.loads(line)["run"] for line in stored])
        self.assertAlmostEqual(runs[4]["observe"]["u"], 0.885617507, delta=1e-4)

    def test_the_groups_on_a_node_share_its_memory(self):
        # The history alone would take 0.7 of the node, if the run went on to its end.
        node = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGESIZE")
        model = ROD | {"parameters": {"r": 1}, "domain": {"x": [0, 1], "cells": 1000},
                       "solver": {"dt": 8000 / (0.7 * node)}}
        words = ["--vary=r=1:2:2", "--no-output", "-ts_max_steps", 1]
        if self.launch("check", self.path_of(model)).returncode != 0:
            self.skipTest("a control group allows far less than the node has")
        for group, status in ((1, "bad_input"), (2, "solve_failed")):
            runs = self.command("sweep", model, *words, "--group", group, ranks=2, code=3)["runs"]
            self.assertEqual([run["status"] for run in runs], [status] * 2, runs[0]["message"])
