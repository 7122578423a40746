"""Runs every model in examples/, and checks those facts of the gallery that come cheap."""

import json
import subprocess
import sys

import numpy
from harness import BUILD, EXAMPLES, ROOT, Case
from PIL import Image
from small import other_warnings, shrinking


def ink_in(picture):
    """By squares of 24 pixels, since only the attractor of a chaotic run repeats, not its path."""
    with Image.open(picture) as image:
        return 255.0 - numpy.asarray(image.convert("RGB").reduce(24))


class Examples(Case):
    def test_every_model_runs_on_a_small_grid_without_a_warning(self):
        models = sorted(EXAMPLES.rglob("*.toml"))
        self.assertIn(EXAMPLES / "gallery/laser.toml", models)
        for model in models:
            with self.subTest(model=model.name):
                done = self.launch("run", model, "--no-output", "--json", *shrinking(model))
                self.assertEqual((done.returncode, other_warnings(done.stderr)), (0, []))
                self.assertNotIn(None, json.loads(done.stdout)["observe"].values())

    def gallery(self, *words):
        done = subprocess.run([sys.executable, "-B", ROOT / "scripts/make_gallery.py", "--tarry",
                               BUILD / "tarry", *words], capture_output=True, text=True)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return done.stdout

    def test_the_gallery_reproduces_its_known_facts(self):
        names = ["fisher-front", "blowflies", "thermostat", "laser", "dosing", "keller-segel",
                 "ages"]
        table = self.gallery("--no-pictures", *(f"--only={name}" for name in names))
        self.assertEqual({row.split()[1] for row in table.splitlines()[2:]}, set(names))

    def test_the_gallery_draws_the_picture_that_it_shows(self):
        self.gallery("--only=mackey-glass", "--output", self.folder)
        drawn, shown = (ink_in(folder / "mackey-glass.png")
                        for folder in (self.folder, EXAMPLES / "gallery"))
        self.assertEqual(drawn.shape, shown.shape)
        self.assertLess(abs(drawn - shown).sum(), 0.2 * shown.sum())
