"""tarry plot as a user runs it: the files, the messages, and the search for Python."""

import json
import math
import os
import subprocess
import sys
from unittest import mock
from xml.etree import ElementTree

from harness import BUILD, DECAY, ROD, Case, toml_text
from PIL import Image


class Plot(Case):
    def setUp(self):
        super().setUp()
        self.command("run", DECAY, "--output", "decay")

    def plot(self, folder, *words, **settings):
        return self.command("plot", self.folder / folder, *words, **settings)

    def test_one_rank_of_two_draws_every_picture_of_a_run(self):
        folder = self.folder / "a run; $HOME é"
        self.command("run", ROD, "--output", folder)
        before = {path: path.read_bytes() for path in folder.iterdir()}
        drawn = self.plot(folder, "--dpi", 40, ranks=2)
        self.assertEqual([each["kind"] for each in drawn["pictures"]],
                         ["observations", "delay-portrait", "snapshots", "space-time"])
        self.assertEqual({str(path) for path in folder.iterdir() if path not in before},
                         {each["file"] for each in drawn["pictures"]})
        self.assertEqual({path: path.read_bytes() for path in before}, before)
        with Image.open(folder / "observations.png") as image:
            self.assertEqual((image.format, image.width), ("PNG", 8 * 40))

    def test_the_folder_of_a_cpp_program_is_drawn(self):
        # The state 1 loses its stability at tau = pi/2.
        model = {"parameters": {"tau": 1}, "equations": {"u": "u*(1 - u(t - tau))"},
                 "history": {"u": 0.9}, "time": {"end": 40}}
        done = self.launch(self.path_of(model), 1, 2, "own", program="examples/study", ranks=2)
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        self.assertAlmostEqual(float(done.stdout.splitlines()[0].split()[-1]), math.pi / 2, 6)
        self.assertEqual(self.command("run", self.folder / "own/model.toml", ranks=2)["observe"],
                         json.loads((self.folder / "own/summary.json").read_text())["observe"])
        drawn = self.plot("own", "--picture", "observations", "--format", "svg")
        self.assertEqual(ElementTree.parse(drawn["pictures"][0]["file"]).getroot().tag,
                         "{http://www.w3.org/2000/svg}svg")

    def test_titles_and_names_stay_text(self):
        title, name = r"$x^2$ costs \$5 <b> & $\nosuch{$", r"_$\alpha$%"
        model = toml_text(DECAY | {"observe": {name: "2*u"}})
        self.command("run", f"title = '{title}'\n{model}", "--output", "odd")
        (self.folder / "matplotlibrc").write_text("svg.fonttype: none\ntext.usetex: True\n")
        self.plot("odd", "--picture", "observations", "--format", "svg", "--output", "new/place")
        texts = set(ElementTree.parse(self.folder / "new/place/observations.svg").getroot()
                    .itertext())
        self.assertLessEqual({title, name}, texts)

    def test_an_installation_can_be_moved_and_draws_with_its_own_package(self):
        subprocess.run([os.environ.get("CMAKE", "cmake"), "--install", BUILD, "--component=program",
                        "--prefix", self.folder / "prefix"], check=True, capture_output=True)
        moved = (self.folder / "prefix").rename(self.folder / "moved")
        done = self.launch("plot", "decay", "--picture", "observations", "--format", "pdf",
                           program=moved / "bin/tarry")
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        self.assertEqual((self.folder / "decay/observations.pdf").read_bytes()[:5], b"%PDF-")
        next(moved.rglob("main.py")).write_text("""print('{"lacks": "this very copy"}')""")
        self.assertIn("this very copy",
                      self.launch("plot", "decay", program=moved / "bin/tarry").stderr)

    def test_a_python_that_cannot_draw_is_passed_over_or_named(self):
        for name, options in (("bare", "-I -S"), ("whole", "")):
            (self.folder / name).mkdir()
            script = self.folder / name / "python3"
            script.write_text(f'#!/bin/sh\nexec "{sys.executable}" {options} "$@"\n')
            script.chmod(0o755)
        path = f"{self.folder}/bare:{self.folder}/whole:{os.environ['PATH']}"
        with mock.patch.dict(os.environ, PATH=path, TARRY_PYTHON=""):
            self.assertIn("no such folder", self.plot("absent", code=2)["message"])
        for python, fault in (("bare/python3", "lacks h5py and matplotlib"),
                              ("absent/python3", "cannot be started")):
            with mock.patch.dict(os.environ, TARRY_PYTHON=str(self.folder / python)):
                self.assertIn(f"{python} {fault}", self.plot("decay", code=1)["message"])

    def test_a_fault_is_reported_once_on_any_ranks(self):
        decay = self.folder / "decay"
        self.assert_refused(decay, "'observation'", "did you mean 'observations'", command="plot",
                            words=("--picture", "observation"), ranks=3)
        self.assert_refused(decay, "takes only title", command="plot", words=("--set", "tau=2"))
        self.assert_refused(decay, "one dash", command="plot", words=("-ts_dt", 1))
        self.assertIn("needs a folder", json.loads(self.launch("plot", "--json").stdout)["message"])
