"""Complex and lumped unknowns in model files, against exact solutions."""

import cmath
import math

import h5py
import meshing
from root_case import RootCase

# The mean of u is cos(t) on any domain, and c is -sin(t).
CYCLE = {"domain": {"x": [0, 1], "cells": 8},
         "equations": {"u": "lap(u) - c(t - pi)"},
         "lumped": {"c": "-mean(u) - 20*(c + c(t - pi))"},
         "boundary": {"u": {"all": {"neumann": 0}}},
         "history": {"u": "cos(t)", "c": "-sin(t)"},
         "time": {"end": 2}, "solver": {"rtol": 1e-8}}


class Lumped(RootCase):
    def test_through_an_event_and_a_restart_on_other_ranks(self):
        model = CYCLE | {"events": {"kick": {"at": 2, "set": {"c": "c + mean(u)"}}},
                         "observe": {"late": "mean(c(t - 1 - 1e-9*x))"}}
        self.command("run", model, "--output", "out", "--set", "time.end=1", ranks=2)
        found = self.command("run", model, "--restart", "out")
        self.assert_close(found["observe"], {"c": math.cos(2) - math.sin(2), "late": -math.sin(1)},
                          1e-7)
        self.assertEqual((found["engine"], found["unknowns"]), ("transform", 10))
        with h5py.File(self.folder / "out/fields.h5") as file:
            self.assertEqual(list(file["fields"]), ["u"])
            last = file[f"fields/u/{len(file['t']) - 1}"][:]
        self.assertLess(abs(last - math.cos(2)).max(), 1e-7)

    def test_on_a_mesh_with_an_implicit_method(self):
        (self.folder / "m.msh").write_text(meshing.box(3))
        found = self.solve(CYCLE | {"domain": {"mesh": "m.msh"}}, "-ts_type", "vbdf")
        self.assert_close(found["observe"], {"c": -math.sin(2)}, 1e-6)

    def test_a_fast_exchange_keeps_its_total(self):
        found = self.solve(CYCLE | {
            "equations": {"u": "lap(u)"}, "lumped": {"c": "1e5*(u(x = 0) - c)"}, "solver": {},
            "boundary": {"u": {"left": {"flux": "1e5*(c - u)"}, "right": {"neumann": 0}}},
            "history": {"u": 0, "c": 1}, "observe": {"total": "c + integral(u)"}})
        self.assert_close(found["observe"], {"total": 1}, 1e-5)

    def test_its_roots_are_those_of_one_number(self):
        # The waves of u decay faster than any of these, and copies of c would have the root -1.
        model = CYCLE | {"equations": {"u": "lap(u) - u + c"},
                         "lumped": {"c": "-c - 3*mean(u(t - 1))"}}
        self.assert_zeros_of(model, lambda z: (z + 1)**2 + 3 * cmath.exp(-z), count=2)


class Complex(RootCase):
    def test_a_plane_wave_with_feedback_keeps_the_transform(self):
        # The feedback turns with the wave, and `k2` is the grid's own square of the wave number.
        wave = "exp(1i*(x - w*t))"
        found = self.solve({
            "complex": ["A"],
            "parameters": {"k2": "(2*sin(pi/16)/(pi/8))^2", "w": "2*k2 - 1",
                           "gain": "k2*exp(-0.5i*w)"},
            "domain": {"x": [0, "2*pi"], "cells": 16, "periodic": True},
            "equations": {"A": "A + (1 + 2i)*lap(A) - (1 - 1i)*abs(A)^2*A + gain*A(t - 0.5)"},
            "history": {"A": wave}, "exact": {"A": wave}, "time": {"end": 2},
            "solver": {"rtol": 1e-9}})
        self.assertEqual(found["engine"], "transform")
        self.assertLess(found["error"]["worst"], 1e-7)

    def test_a_kernel_with_delays_by_distance_takes_complex_and_lumped_values(self):
        # The sum is 2 pi times A(t - 1) + c, and stays as it is in the history.
        source = "integral(A(t - 1, x = p)*exp(1i*(x - p)) + c(t - 1 - distance(p), x = p), p = x)"
        found = self.solve({
            "complex": ["A", "c"], "domain": {"x": [0, "2*pi"], "cells": 4, "periodic": True},
            "equations": {"A": source}, "lumped": {"c": 0},
            "history": {"A": "-exp(1i*x)/2", "c": "1i"}, "time": {"end": 1},
            "exact": {"A": "-(0.5 + pi*t)*exp(1i*x) + 2i*pi*t"}})
        self.assertLess(found["error"]["worst"], 1e-10)

    def test_the_steps_do_not_depend_on_the_phase(self):
        model = {"complex": ["z"], "equations": {"z": "(1 + 5i - abs(z)^2)*z + 0.2*z(t - 1)"},
                 "time": {"end": 6}, "events": {"flip": {"at": 6, "set": {"z": "1i*z"}}}}
        one, other = (self.solve(model | {"history": {"z": z}}) for z in (1, "exp(0.7i)"))
        self.assertEqual(one["steps"], other["steps"])
        ends = [complex(run["observe"]["z_re"], run["observe"]["z_im"]) for run in (one, other)]
        self.assertAlmostEqual(ends[1], ends[0] * cmath.exp(0.7j), delta=1e-9)

    def test_the_modulus_has_the_slope_zero_at_zero(self):
        model = {"complex": ["z"], "equations": {"z": "(2i - 1)*z/(1 + abs(z)) - abs(z)^3"},
                 "history": {"z": 0}, "time": {"end": 1}}
        self.assert_begins(self.roots(model), [-1 + 2j])
