"""What `tarry run` and `tarry check` print and write."""

import csv
import json
import math
import os
import pty
import subprocess

from harness import BUILD, DECAY, FINE_ROD, ROD, Case, launcher


class Files(Case):
    def rows(self, folder="out"):
        with open(self.folder / folder / "observations.csv", newline="") as file:
            titles, *rows = csv.reader(file)
        return titles, [[float(cell) for cell in row] for row in rows]

    def test_a_run_writes_its_folder_and_the_stored_model_repeats_it(self):
        result = self.command("run", ROD, "--output", "out", "--set", "domain.cells=16",
                              "-ts_dt", 0.03, "-ts_max_time", 3, ranks=2)
        out = self.folder / "out"
        self.assertEqual(sorted(path.name for path in out.iterdir()), [
            "checkpoint.h5", "fields.h5", "fields.xdmf", "model.toml", "observations.csv",
            "summary.json"])
        self.assertEqual(json.loads((out / "summary.json").read_text()),
                         result | {"format_version": 1})
        titles, rows = self.rows()
        self.assertEqual((titles, rows[0], rows[-1]),
                         (["t", "centre"], [0, 1], [3, result["observe"]["centre"]]))
        again = self.solve(out / "model.toml")
        self.assertEqual(again["steps"], result["steps"])
        self.assert_close(again["observe"], result["observe"], 1e-13)

    def test_rows_fall_on_the_times_asked_for_and_do_not_change_the_steps(self):
        steps = set()
        for output, times in (({"every": 0.1}, [k / 10 for k in range(16)]),
                              ({"times": [1.25, 0.7, 0.7, 0]}, [0, 0.7, 1.25, 1.5])):
            model = DECAY | {"time": {"end": 1.5}, "output": output}
            steps.add(self.command("run", model, "--output", "out", "--overwrite")["steps"])
            rows = self.rows()[1]
            self.assertEqual([t for t, _ in rows], times)
            for t, u in rows:
                self.assertAlmostEqual(u, 1 - t + max(t - 1, 0) ** 2 / 2, delta=1e-6)
        self.assertEqual(len(steps), 1)

    def test_statistics_begin_where_asked(self):
        model = DECAY | {"equations": {"u": "-u(t - pi/2)"}, "history": {"u": "sin(t)"},
                         "time": {"end": "20*pi"}, "observe": {"clock": "t"},
                         "output": {"after": "2*pi", "every": "pi/20"}}
        statistics = self.solve(model)["statistics"]
        self.assert_close(statistics["u"], {"min": -1, "max": 1, "mean": 0, "period": 2 * math.pi},
                          1e-4)
        self.assert_close(statistics["clock"], {"min": 2 * math.pi}, 1e-12)
        self.assertIsNone(statistics["clock"]["period"])

    def test_an_override_wins_over_the_options_of_a_file(self):
        model = DECAY | {"solver": {"options": "-ts_dt 0.5 -ts_max_time 1 -ts_order 1"}}
        result = self.command("run", model, "--output", "out", "-ts_dt", 0.25)
        self.assertEqual((result["t"], result["steps"]), (1, 4))
        again = self.solve(self.folder / "out/model.toml", "--set", "solver.dt=0.1",
                           "--set", "time.end=2")
        self.assertEqual((again["t"], again["steps"]), (2, 20))

    def test_an_earlier_run_and_the_model_itself_are_never_lost(self):
        self.assertEqual([self.command("run", DECAY)["output"] for _ in range(2)],
                         ["m.out", "m.out-2"])
        self.assert_refused(DECAY, "--overwrite", words=["--output", "m.out"])
        over = ["--output", "m.out", "--overwrite"]
        self.assert_refused(DECAY, "dt", words=[*over, "-ts_dt", 0])
        self.assert_refused(self.folder / "m.out/model.toml", "write over", words=over)

    def test_no_command_overwrites_the_history_that_it_reads(self):
        self.command("run", DECAY, "--output", "out")
        model = DECAY | {"history": {"u": {"run": "out"}}}
        for command, *words in (["converge"], ["roots"], ["stepsize"],
                                ["sweep", "--vary=time.end=3:4:2"]):
            self.assert_refused(model, "would remove", command=command,
                                words=[*words, "--output", "out", "--overwrite"])

    def test_a_solution_that_ends_keeps_its_results(self):
        model = ROD | {"equations": {"u": "0.01*lap(u)", "v": "sqrt(1.25 - t*x)"},
                       "history": {"u": 0, "v": 0}}
        for ranks, words in ((1, []), (3, []), (2, ["-ts_dt", 0.01])):
            result = self.command("run", model, "--output", "out", "--overwrite", *words,
                                  ranks=ranks, code=3)
            self.assertIn("v at x = 1", result["message"])
            self.assertAlmostEqual(result["t"], 1.25, delta=0.011)
            self.assertEqual(self.rows()[1][-1][0], result["t"])
            self.assertIn("solve_failed", (self.folder / "out/summary.json").read_text())

    def test_the_step_limit_ends_a_run(self):
        self.assertEqual(self.solve(DECAY, "-ts_max_steps", 5, code=3)["steps"], 5)


class Screen(Case):
    def test_check_says_what_it_understood(self):
        result = self.command("check", ROD)
        self.assertEqual((result["unknowns"], result["engine"], result["delays"]),
                         (13, "transform", [{"kind": "constant", "delay": 1}]))
        self.assertRegex(self.launch("check", "m.toml").stdout, r"in A +0\.01\*lap\(u\)\n")

    def test_help_and_version_are_printed_once(self):
        self.assertEqual(self.launch("run", "--help", ranks=2).stdout.count("--no-output"), 1)
        self.assertRegex(self.launch("--version").stdout, r"\Atarry \d+\.\d+\.\d+ .*\n\Z")

    def test_petsc_reports_leave_the_json_alone(self):
        model = FINE_ROD | {"solver": {"options": "-log_view"}}
        done = self.launch("run", self.path_of(model), "--no-output", "--json", "-ts_view",
                           "-ts_monitor")
        steps = json.loads(done.stdout)["steps"]
        for part in (f"\n{steps} TS dt", "type: expadams", "TarryRHS", "TarryHistory", "TarryPhi",
                     "TarryOutput"):
            self.assertIn(part, done.stderr)
        self.assertNotIn("warning", done.stderr)

    def test_progress_shows_on_a_terminal_and_not_in_a_pipe(self):
        words = ["run", self.path_of(FINE_ROD), "--no-output"]
        for ranks in (1, 2):
            self.assertEqual(self.launch(*words, ranks=ranks).stderr, "")
            screen, terminal = pty.openpty()
            subprocess.run([*launcher(ranks), BUILD / "tarry", *words], cwd=self.folder, check=True,
                           stdin=subprocess.DEVNULL, stdout=terminal, stderr=terminal)
            self.assertRegex(os.read(screen, 4096).decode(), r"\[#* *\] +\d+% .* left")
            os.close(screen)
            os.close(terminal)
        self.assertEqual(self.launch(*words, "--quiet").stdout, "")
