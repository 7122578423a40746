"""scripts/scaling.py, on grids so small that only its arithmetic is tested."""

import csv
import os
import re
import shlex
import subprocess
import sys

from harness import BUILD, EXAMPLES, ROOT, Case, launcher

# A layer of messages that is chosen by name leaves Open MPI's monitoring out.
MONITORED = {name: value for name, value in os.environ.items() if name != "OMPI_MCA_pml"}


class Scaling(Case):
    def study(self, *words, cells=16, engine="transform"):
        return subprocess.run(
            [sys.executable, ROOT / "scripts/scaling.py", EXAMPLES / "hutchinson-2d.toml",
             "--tarry", BUILD / "tarry", "--launcher", shlex.join(launcher(2)[:-1]),
             "--repeats", "1", *words, "--", "--set", f"domain.cells={cells}",
             "--set", "time.end=1", "-ts_dt", "0.05", "-phi_type", engine],
            cwd=self.folder, env=MONITORED, capture_output=True, text=True, timeout=200)

    def rows(self, name, *words, **settings):
        done = self.study(*words, **settings)
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertIn((self.folder / f"scaling.out/{name}.md").read_text(), done.stdout)
        with open(self.folder / f"scaling.out/{name}.csv") as file:
            return list(csv.DictReader(file))

    def test_strong_scaling_keeps_the_grid(self):
        one, two = self.rows("scaling", "--ranks", "2", "1")
        self.assertEqual([(row["ranks"], row["unknowns"], row["steps"]) for row in (one, two)],
                         [("1", "289", "20"), ("2", "289", "20")])
        speedup = float(one["step_ms"]) / float(two["step_ms"])
        self.assertAlmostEqual(float(two["speedup"]), speedup)
        self.assertAlmostEqual(float(two["efficiency"]), speedup / 2)
        self.assertGreater(float(two["transform_ms"]), 0)

    def test_weak_scaling_grows_the_grid(self):
        one, two = self.rows("scaling", "--ranks", "1", "2", "--weak")
        self.assertEqual((two["cells"], int(two["unknowns"])), ("16x32", 17 * 33))
        self.assertAlmostEqual(float(two["speedup"]),
                               33 / 17 * float(one["step_ms"]) / float(two["step_ms"]))

    def counts(self, engine):
        version = subprocess.run([launcher(2)[0], "--version"], capture_output=True, text=True)
        if not re.search(r"\((Open MPI|OpenRTE)\) 4", version.stdout):
            self.skipTest("needs the monitoring of Open MPI 4")
        row, = self.rows("counts", "--ranks", "2", "--count", "0.5", "1", engine=engine)
        return {key: float(row[key]) for key in list(row)[5:]}

    def test_on_two_ranks_each_collective_is_one_message(self):
        sent = self.counts("transform")
        self.assertEqual(sent["steps"], 10)
        self.assertGreaterEqual(sent["all_to_alls"], 2)
        self.assertAlmostEqual(sent["messages"] - sent["halo_messages"],
                               sent["all_to_alls"] + sent["reductions"])

    def test_the_halos_that_petsc_sends_are_counted(self):
        sent = self.counts("krylov")
        self.assertEqual(sent["all_to_alls"], 0)
        self.assertGreater(sent["halo_messages"], 1)

    def test_a_refused_model_is_reported_and_nothing_is_written(self):
        done = self.study("--ranks", "1", cells=-1)
        self.assertEqual(done.returncode, 2)
        self.assertIn("ended with 2", done.stderr)
        self.assertEqual(list(self.folder.iterdir()), [])
