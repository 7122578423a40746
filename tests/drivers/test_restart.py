"""Stopping a run and going on with it, and starting a new one from its past."""

import json
import math
import os
import resource
import shlex
import shutil
import signal
import subprocess
import time
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np

import meshing
from harness import BUILD, DECAY, EXAMPLES, ROD, Case, launcher

FIXTURES = Path(__file__).parent / "fixtures"
RECORDED = ROD | {"parameters": {"r": 1, "T": 2}, "time": {"end": "T"},
                  "equations": {"u": "0.01*lap(u) + r*u*(1 - u(t - 1))"}, "exact": {"u": "x"},
                  "output": {"every": 0.05, "fields_every": 0.25}}
# Without the forcing it would come to rest, and reach the end in a few long steps.
ENDLESS = ROD | {"equations": {"u": "0.01*lap(u) - u(t - 1) + sin(t)"}, "time": {"end": 1e9},
                 "output": {"every": 1e3, "fields_every": 1e8}}


class Folders(Case):
    def start(self, model, *words, folder="out", **settings):
        return self.command("run", model, "--output", folder, *words, **settings)

    def go_on(self, model, *words, folder="out", **settings):
        return self.command("run", model, "--restart", folder, *words, **settings)

    def rows(self, folder="out"):
        lines = (self.folder / folder / "observations.csv").read_text().splitlines()[1:]
        return [[float(cell) for cell in line.split(",")] for line in lines]

    def snapshots(self, folder="out"):
        index = ElementTree.parse(self.folder / folder / "fields.xdmf")
        return [float(entry.get("Value")) for entry in index.iter("Time")]

    def contents(self):
        return {path.name: path.read_bytes() for path in (self.folder / "out").iterdir()}

    def assert_restart_refused(self, model, *parts, words=(), ranks=1):
        before = self.contents()
        self.assert_refused(model, *parts, words=["--restart", "out", *words], ranks=ranks)
        self.assertEqual(self.contents(), before)

    def assert_same_run(self, found, wanted):
        for key in wanted.keys() - {"seconds", "output", "history_bytes"}:
            self.assertEqual(found[key], wanted[key], key)
        self.assertEqual(self.rows(), self.rows("unbroken"))
        self.assertEqual(self.snapshots(), self.snapshots("unbroken"))


class GoingOn(Folders):
    def test_a_run_in_parts_is_the_unbroken_one(self):
        wanted = self.start(RECORDED, folder="unbroken")
        self.start(RECORDED, "-ts_max_steps", 3, code=3)
        self.go_on(RECORDED, "-ts_max_steps", wanted["steps"] - 9, code=3)
        self.assertEqual(self.go_on(RECORDED, "--wall-time", 1e-9, code=4)["status"], "stopped")
        for _ in range(2):
            self.assert_same_run(self.go_on(RECORDED), wanted)

    def test_it_keeps_the_order_of_its_grid(self):
        for order, ranks in ((6, 3), ("spectral", 2)):
            model = RECORDED | {"domain": {"x": [0, 1], "cells": 13, "order": order},
                                "observe": {"top": "maximum(u)", "front": "where(u = 0.5)"}}
            wanted = self.start(model, "--overwrite", folder="unbroken")
            self.start(model, "--overwrite", "-ts_max_steps", 9, code=3)
            self.assert_restart_refused(model, "of order 4", words=["--set", "domain.order=4"])
            shutil.copytree(self.folder / "out", self.folder / f"shared-{ranks}")
            self.assert_same_run(self.go_on(model), wanted)
            found = self.go_on(model, folder=f"shared-{ranks}", ranks=ranks)
            self.assert_close(found["observe"], wanted["observe"], 1e-9)

    def test_it_goes_on_to_a_later_end_on_other_ranks(self):
        model = RECORDED | {"domain": {"x": [0, 1], "y": [0, 1], "cells": 8},
                            "history": {"u": "x*sin(pi*x)*sin(pi*y)"}, "solver": {"dt": 0.01},
                            "observe": {"probe": "u(x = 0.25, y = 0.5)"}}
        self.start(model, folder="unbroken")
        self.start(model, "--set", "T=0.63", "-da_processors_x", 2, ranks=2)
        self.go_on(model, "--set", "time.end=1.5", ranks=3)
        self.go_on(self.folder / "out/model.toml", "-ts_max_time", 2)
        self.assertEqual(self.snapshots(), self.snapshots("unbroken"))
        self.assertEqual(len(self.rows()), 41)
        for (t, found), (when, wanted) in zip(self.rows(), self.rows("unbroken")):
            self.assertEqual(t, when)
            # Rows just before an end are interpolated from one side.
            self.assertAlmostEqual(found, wanted, delta=1e-9 if t in (0.6, 1.5) else 1e-13)

    def test_the_solver_and_the_output_may_change_and_later_jumps_are_found(self):
        model = DECAY | {"equations": {"u": "-u(t - 1) + heaviside(t - 2.25)"}}
        self.start(model, "-ts_max_time", 1.25, "--set", "output.every=0.5")
        result = self.go_on(model, "-ts_type", "dp5", "-ts_dt", 0.1,
                            "--set", "output={every=0.4, after=1}")
        self.assertAlmostEqual(result["observe"]["u"], -19 / 48 + 0.25, delta=1e-9)
        self.assertEqual([t for t, _ in self.rows()], [0, 0.5, 1, 1.6, 2, 2.4, 2.5])
        self.assertAlmostEqual(result["statistics"]["u"]["max"], 0, delta=1e-9)

    def test_a_longer_run_never_reads_what_the_shorter_one_dropped(self):
        model = DECAY | {"equations": {"u": "-0.1*u(t - 0.5 - t^4/50)"}, "time": {"end": 2}}
        self.start(model)
        self.assertIn("no need to keep", self.go_on(model, "-ts_max_time", 4, code=3)["message"])

    def test_a_blow_up_leaves_the_last_good_checkpoint(self):
        model = {"equations": {"u": "-500*(u - u(t - 1)) - u^3"}, "history": {"u": 1},
                 "time": {"end": 0.5}}
        self.start(model)
        self.go_on(model, "-ts_max_time", 9, "-ts_type", "euler", "-ts_dt", 0.1, code=3)
        wanted = self.solve(model, "-ts_max_time", 1.5)["observe"]
        self.assert_close(self.go_on(model, "-ts_max_time", 1.5)["observe"], wanted, 1e-5)

    def test_stored_runs_of_format_1_go_on_to_their_exact_solutions(self):
        # These files must never be written again: they stand for what users have on their disks.
        stored = sorted((FIXTURES / "format-1").iterdir())
        self.assertEqual(len(stored), 12)
        for run in stored:
            shutil.copytree(run, self.folder / run.name)
            before = self.rows(run.name)
            result = self.go_on(run / "model.toml", "-ts_max_time", 3, folder=run.name)
            self.assertLess(result["error"]["worst"], 1e-6, run.name)
            self.assertEqual(self.rows(run.name)[:3], before[:3])
            self.assertEqual(self.rows(run.name)[-1][0], 3)


class Meshes(Folders):
    PLATE = RECORDED | {
        "domain": {"mesh": "m.msh", "refine": 1}, "exact": None, "solver": {"dt": 0.025},
        "equations": {"u": "0.01*lap(u) + r*u*(1 - v(t - 0.5))", "v": "u(t - 0.3 - 0.2*x) - v"},
        "boundary": {"u": {"left": {"dirichlet": "y"}, "all": {"neumann": 0}}},
        "history": {"u": "y + x*cos(t)", "v": "x*y"}, "time": {"end": 1},
        "observe": {"probe": "u(x = 0.3, y = 0.6)", "mass": "integral(v)"}}

    def setUp(self):
        super().setUp()
        (self.folder / "m.msh").write_text(meshing.box(3))

    def fields(self, folder):
        with h5py.File(self.folder / folder / "fields.h5") as file:
            return np.array([[field[str(k)] for field in file["fields"].values()]
                             for k in range(len(file["t"]))])

    def test_a_run_in_parts_on_any_ranks_is_the_unbroken_one(self):
        words = ["-phi_type", "dense"]
        self.start(self.PLATE, *words, folder="unbroken")
        self.start(self.PLATE, *words, "-ts_max_steps", 12, ranks=2, code=3)
        self.go_on(self.PLATE, *words, "-ts_max_steps", 25, ranks=3, code=3)
        self.go_on(self.PLATE, *words)
        self.assertEqual(self.snapshots(), self.snapshots("unbroken"))
        np.testing.assert_allclose(self.rows(), self.rows("unbroken"), rtol=0, atol=1e-12)
        np.testing.assert_allclose(self.fields("out"), self.fields("unbroken"), rtol=0, atol=1e-12)

    def test_what_an_engine_has_learnt_of_obtuse_cells_is_kept(self):
        model = EXAMPLES / "meshes/tissue.toml"
        words = ["--set", "domain.refine=0", "--set", "time.end=8", "-phi_type", "chebyshev"]
        wanted = self.start(model, *words, folder="unbroken")
        self.start(model, *words, "-ts_max_steps", 217, code=3)
        self.assert_same_run(self.go_on(model, *words), wanted)

    def test_a_new_run_on_other_ranks_takes_the_past_of_an_old_one(self):
        model = self.PLATE | {"solver": {"rtol": 1e-9}}
        self.start(model, folder="unbroken")
        self.start(model, "-ts_max_time", 0.6, ranks=3)
        self.start(model | {"history": {"run": "out"}, "time": {"end": 0.4}}, folder="later",
                   ranks=2)
        np.testing.assert_allclose(self.fields("later")[-1], self.fields("unbroken")[-1], rtol=0,
                                   atol=1e-7)

    def test_the_file_may_move_but_its_vertices_and_sides_must_stay(self):
        self.start(self.PLATE, "-ts_max_time", 0.5)
        words = ["--set", "domain.mesh=other.msh"]
        turned = meshing.box(3).replace('"left"', '"west"').replace('"top"', '"left"')
        for text, part in ((meshing.box(3, jitter=0.2), "49 vertices"), (turned, "side left")):
            (self.folder / "other.msh").write_text(text)
            self.assert_restart_refused(self.PLATE, "out/checkpoint.h5", part, words=words)
        (self.folder / "m.msh").rename(self.folder / "other.msh")
        self.go_on(self.PLATE, *words)


class Refusals(Folders):
    def test_another_model_is_refused_by_what_has_changed(self):
        self.start(RECORDED)
        for change, part in (("r=1.2", "parameters.r was 1, and is 1.2 now"),
                             ("domain.cells=13", "12 cells"), ("time.start=-1", "its start"),
                             ("history.u=1", "history.u"), ("observe.more=t", "observe.more"),
                             ("boundary.u.all={neumann=0}", "boundary.u.all")):
            self.assert_restart_refused(RECORDED, "out/checkpoint.h5", part, 'run = "out"',
                                        words=["--set", change])
        self.assert_restart_refused(RECORDED, "after time.end", words=["--set", "T=1"], ranks=2)
        self.assert_restart_refused(RECORDED, "--overwrite", words=["--overwrite"])
        self.assert_refused(RECORDED, "nowhere", words=["--restart", "nowhere"])
        self.assert_refused(RECORDED, "--wall-time", words=["--wall-time", "2:00:00"])
        self.go_on(RECORDED | {"equations": {"u": "0.01 * lap(u) + r * u * (1 - u(t-1))"}})

    def test_a_history_file_may_move_but_not_change(self):
        for name, value in (("a.csv", 1), ("b.csv", 1), ("c.csv", 2)):
            (self.folder / name).write_text(f"t,u\n-1,{value}\n0,1\n")
        self.start(DECAY | {"history": {"u": {"file": "a.csv"}}})
        self.go_on(DECAY | {"history": {"u": {"file": "b.csv"}}})
        self.assert_restart_refused(DECAY | {"history": {"u": {"file": "c.csv"}}}, "history.u")

    def test_damaged_results_are_refused_and_missing_ones_begin_again(self):
        self.start(RECORDED, "--set", "T=1")
        for name in ("checkpoint.h5", "observations.csv", "fields.h5"):
            path = self.folder / "out" / name
            whole = path.read_bytes()
            path.write_bytes(whole[:len(whole) // 2])
            self.assert_restart_refused(RECORDED, f"out/{name}")
            path.write_bytes(whole)
        for name in ("observations.csv", "fields.h5"):
            (self.folder / "out" / name).unlink()
        done = self.launch("run", "m.toml", "--restart", "out")
        self.assertEqual((done.returncode, done.stderr.count("is gone")), (0, 2))
        self.assertEqual((self.rows()[0][0], self.snapshots()), (1, [1, 1.25, 1.5, 1.75, 2]))

    def test_the_results_of_another_run_are_refused(self):
        self.start(RECORDED, "--set", "T=1")
        self.start(RECORDED, "--set", "T=1", "--set", "r=1.001", folder="other")
        for name in ("observations.csv", "fields.h5"):
            path = self.folder / "out" / name
            own = path.read_bytes()
            shutil.copy(self.folder / "other" / name, path)
            self.assert_restart_refused(RECORDED, f"out/{name}", "another run")
            path.write_bytes(own)
        (self.folder / "out/checkpoint.h5.partial-0123456789abcdef").write_text("left by a kill")
        self.go_on(RECORDED)
        self.assertEqual(list(self.folder.glob("out/*partial*")), [])

    def test_output_that_cannot_fit_the_disk_is_refused(self):
        # A million snapshots of 8 MB.
        model = ROD | {"domain": {"x": [0, 1], "y": [0, 1], "cells": 1024},
                       "equations": {"u": "-u"}, "boundary": None, "observe": None}
        if shutil.disk_usage(self.folder).free > 8e12:
            self.skipTest("it fits here")
        self.assert_refused(model, "8.41 TB", "output.fields_every",
                            words=["--set", "output.fields_every=2e-6"])


class Faults(Folders):
    def spawn(self, *words, ranks=1, **settings):
        process = subprocess.Popen(
            [*launcher(ranks), BUILD / "tarry", "run", "m.toml", "--json", *map(str, words)],
            cwd=self.folder, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
            stderr=subprocess.PIPE, text=True, **settings)
        self.addCleanup(process.communicate)
        self.addCleanup(process.terminate)
        return process

    def wait_until(self, condition, process):
        while not condition():
            self.assertIsNone(process.poll())
            time.sleep(0.005)

    def test_a_signal_stops_a_run_that_keeps_its_folder_to_itself(self):
        self.path_of(ENDLESS)
        for number, ranks in ((signal.SIGTERM, 1), (signal.SIGINT, 1), (signal.SIGUSR1, 2)):
            folder = number.name
            process = self.spawn("--output", folder, ranks=ranks)
            self.wait_until((self.folder / folder / "model.toml").exists, process)
            for words in (["--restart", folder], ["--output", folder, "--overwrite"]):
                done = self.launch("run", "m.toml", *words)
                self.assertEqual(done.returncode, 2)
                self.assertIn("another run", done.stderr)
            process.send_signal(number)
            output, errors = process.communicate(timeout=100)
            self.assertEqual((process.returncode, errors.count(f"stopped by {folder}")), (4, 1))
            stopped = json.loads(output)
            later = self.go_on(ENDLESS, "--wall-time", 1e-9, folder=folder, code=4)
            self.assertIn(later["steps"] - stopped["steps"], (1, 2))

    def test_a_signal_during_the_start_stops_a_run_with_no_output_too(self):
        self.path_of(ENDLESS)
        options = self.folder / "options"
        for number, words in ((signal.SIGUSR1, ["--output", "out"]),
                              (signal.SIGTERM, ["--no-output"])):
            # PETSc waits for its options until this pipe is closed, and may then open them again.
            os.mkfifo(options)
            process = self.spawn(*words, "-options_file", "options")
            self.addCleanup(process.kill)
            with open(options, "w"):
                process.send_signal(number)
                options.unlink()
                options.touch()
            output, errors = process.communicate(timeout=100)
            self.assertEqual((process.returncode, json.loads(output)["status"]), (4, "stopped"))
            self.assertRegex(errors, f"^m.toml: stopped by {number.name} .*\n$")
            options.unlink()
        self.go_on(ENDLESS, "--wall-time", 1e-9, code=4)

    def test_a_second_interrupt_kills_unless_it_follows_at_once(self):
        self.path_of(ENDLESS)
        options = self.folder / "options"
        for pause, code in ((0.002, 4), (1, -signal.SIGINT)):
            os.mkfifo(options)
            process = self.spawn("--no-output", "-options_file", "options")
            with open(options, "w"):
                process.send_signal(signal.SIGINT)
                time.sleep(pause)
                process.send_signal(signal.SIGINT)
                options.unlink()
                options.touch()
            process.communicate(timeout=100)
            self.assertEqual(process.returncode, code)
            options.unlink()

    def test_a_closed_pipe_is_no_crash_and_the_hint_suits_a_shell(self):
        def into_closed_pipe(*words):
            reading, writing = os.pipe()
            os.close(reading)
            with open(writing, "w") as pipe:
                return subprocess.run([BUILD / "tarry", *words], cwd=self.folder, stdout=pipe,
                                      stderr=subprocess.PIPE, text=True, timeout=100)

        self.path_of(ENDLESS)
        done = into_closed_pipe("check", "m.toml")
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        done = into_closed_pipe("run", "m.toml", "--output", "it's $HOME; ls", "-ts_monitor")
        self.assertEqual((done.returncode, len(done.stderr.splitlines())), (4, 1), done.stderr)
        self.assertEqual(shlex.split(done.stderr.split("go on with")[1]),
                         ["--restart", "it's $HOME; ls"])

    def test_a_history_that_outgrows_the_memory_ends_in_a_checkpoint(self):
        # Each step keeps 80 kB, and the forcing keeps the steps short.
        model = ENDLESS | {"domain": {"x": [0, 1], "cells": 10000},
                           "equations": {"u": "0.01*lap(u) - u - 0.5*u(t - 1e5) + sin(t)"},
                           "time": {"end": 1e5, "max_delay": 1e5},
                           "solver": {"method": "expadams"}}
        self.path_of(model)
        process = self.spawn("--output", "out")
        self.wait_until((self.folder / "out/model.toml").exists, process)
        pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[0])
        limit = pages * resource.getpagesize() + (60 << 20)
        resource.prlimit(process.pid, resource.RLIMIT_AS, (limit, limit))
        output, errors = process.communicate(timeout=100)
        self.assertEqual(process.returncode, 1, errors)
        self.assertRegex(errors, "^m.toml: the memory is nearly full .* --restart out\n$")
        stopped = json.loads(output)
        self.assertGreater(stopped["history_bytes"], 30e6)
        later = self.go_on(model, "--wall-time", 1e-9, code=4)
        self.assertIn(later["steps"] - stopped["steps"], (1, 2))

    def test_a_killed_run_ends_where_the_unbroken_one_does(self):
        wanted = self.start(RECORDED, "--set", "output.fields_every=0.05", folder="unbroken")
        words = ["--set", "output.fields_every=0.05", "--set", "output.checkpoint_every=1e-9"]
        index = self.folder / "out/fields.xdmf"
        for flag, count in (("--output", 1), ("--restart", 9), ("--restart", 17)):
            process = self.spawn(flag, "out", *words)
            self.wait_until(lambda: index.exists() and index.read_text().count("<Time") >= count,
                            process)
            process.kill()
            process.wait()
        self.assert_same_run(self.go_on(RECORDED, *words[:2]), wanted)

    def test_a_full_disk_names_the_file_and_keeps_the_last_checkpoint(self):
        # The history grows to 24 MB, and MPI itself needs files of a few.
        model = ROD | {"domain": {"x": [0, 1], "cells": 3000}, "solver": {"dt": 0.001},
                       "time": {"end": 1}}
        self.start(model, "-ts_max_time", 0.01)
        before = self.contents()["checkpoint.h5"]
        process = self.spawn("--restart", "out", preexec_fn=lambda: resource.setrlimit(
            resource.RLIMIT_FSIZE, (1 << 24, 1 << 24)))
        output, errors = process.communicate(timeout=100)
        self.assertEqual((process.returncode, json.loads(output)["t"]), (1, 1))
        self.assertRegex(errors, r"^cannot write out/checkpoint.h5.partial-\w+: File too large\n$")
        self.assertEqual(self.contents()["checkpoint.h5"], before)
        self.assertEqual(self.go_on(model, "-ts_max_time", 0.02)["steps"], 20)

    def test_a_folder_that_cannot_be_written_is_named(self):
        self.start(DECAY, "-ts_max_time", 1)
        before = self.contents()
        (self.folder / "out").chmod(0o555)
        self.addCleanup((self.folder / "out").chmod, 0o755)
        # Root needs to give up its right to ignore that.
        plain = ["setpriv", "--bounding-set", "-dac_override"] if os.geteuid() == 0 else []
        for words in (["--restart", "out"], ["--output", "out", "--overwrite"]):
            done = subprocess.run([*plain, BUILD / "tarry", "run", "m.toml", *words],
                                  cwd=self.folder, capture_output=True, text=True, timeout=100)
            self.assertEqual((done.returncode, done.stderr),
                             (1, "cannot write out: Permission denied\n"))
        self.assertEqual(self.contents(), before)


class Histories(Folders):
    def test_a_new_run_from_the_past_of_an_old_one_is_the_longer_run(self):
        model = {"domain": {"x": [0, 1], "cells": 12, "periodic": True},
                 "equations": {"u": "0.01*lap(u) - v(t - 1)", "v": "u(t - 0.5 - 0.3*x) - v"},
                 "history": {"u": "sin(2*pi*x)", "v": 1}, "initial": {"v": 0},
                 "time": {"end": 2}, "solver": {"rtol": 1e-9},
                 "observe": {"u": "u(x = 0.25)", "v": "v(x = 0.75)"}}
        wanted = self.solve(model)["observe"]
        self.start(model, "-ts_max_time", 1.2)
        later = model | {"equations": dict(reversed(model["equations"].items())), "initial": None,
                         "history": {"run": "out"}, "time": {"start": 5, "end": 5.8}}
        self.start(later, "-ts_max_time", 5.3, folder="later", ranks=2)
        result = self.go_on(self.folder / "later/model.toml", "-ts_max_time", 5.8, folder="later")
        self.assert_close(result["observe"], wanted, 1e-7)

    def test_the_past_may_lie_on_another_grid_or_mesh(self):
        (self.folder / "plate.msh").write_bytes((FIXTURES / "format-1/mesh/plate.msh").read_bytes())
        box = {"x": [0, 1], "y": [1, 2], "periodic": ["y"]}
        for shape, first, second in (
                ("x^4*sin(2*pi*y)", box | {"cells": [9, 5], "order": "spectral"},
                 box | {"cells": [7, 12], "order": 4}),
                ("x^3", {"x": [0, 1], "cells": 9, "order": 4}, {"x": [0, 1], "cells": 5}),
                ("x", {"x": [0, 1], "cells": 9}, {"x": [0, 1], "accuracy": 1e-4}),
                ("(x + 2*y)", {"mesh": "plate.msh", "refine": 1},
                 {"mesh": "plate.msh", "refine": 2})):
            exact = {"u": f"{shape}*cos(t)", "v": f"{shape}*sin(t)"}
            model = {"domain": first, "equations": {"u": "-u(t - pi/2)", "v": "u"}, "exact": exact,
                     "history": exact, "time": {"end": 2}, "solver": {"rtol": 1e-9}}
            self.start(model, "--overwrite")
            later = model | {"domain": second, "history": {"run": "out"},
                             "time": {"start": 2, "end": 4}}
            self.assertLess(self.solve(later, ranks=3)["error"]["worst"], 1e-7, second)

    def test_the_elements_of_the_past_may_end_elsewhere(self):
        model = {"domain": {"x": [0, 1], "cells": 12, "order": 4}, "time": {"end": 1},
                 "equations": {"u": "abs(x - 0.3) - u(t - 1)"}, "history": {"u": 0}}
        self.start(model)
        later = model | {"domain": {"x": [0, 1], "cells": 7}, "equations": {"u": "u(t - 1)"},
                         "history": {"run": "out"}, "exact": {"u": "abs(x - 0.3)*(1 + t^2/2)"}}
        self.assertLess(self.solve(later)["error"]["absolute"], 1e-6)

    def test_other_unknowns_and_the_initial_state_may_come_from_elsewhere(self):
        wave = {"equations": {"u": "-u(t - pi/2)"}, "history": {"u": "sin(t)"},
                "time": {"end": "2*pi", "max_delay": 4}, "solver": {"rtol": 1e-10}}
        self.start(wave)
        model = {"equations": {"w": "u(t - pi) + w(t - 1)", "u": 0}, "initial": {"u": 7},
                 "history": {"w": 2, "u": {"run": "out"}}, "time": {"end": 1},
                 "solver": {"rtol": 1e-10}}
        self.assert_close(self.solve(model)["observe"], {"w": 3 + math.cos(1), "u": 7}, 1e-8)

    def test_a_past_that_cannot_serve_is_refused(self):
        self.start(ROD)
        model = ROD | {"history": {"u": {"run": "out"}}}
        self.assert_refused(model | {"equations": {"u": "lap(u) - u(t - 3)"}}, "covers only",
                            "max_delay")
        self.assert_refused(model, "history.u", "12 cells on [0, 1]",
                            words=["--set", "domain.x=[0,2]"])
        self.assert_refused(model, "would remove", words=["--output", "out", "--overwrite"])
        self.assert_refused(ROD | {"history": {"u": {"run": "gone"}}}, "m.toml:", "gone")
        self.assert_refused(ROD, "serves no unknown", words=["--set", "history.run=out"])
        self.assert_refused(model | {"equations": {"u": "lap(u)", "v": "0"},
                                     "history": {"run": "out"}}, "no unknown v")
