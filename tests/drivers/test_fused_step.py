"""A pointwise g is evaluated slab by slab, between two transforms."""

import math

from harness import Case

CELLS = (96, 112)
SHAPE = "sin(pi*x)*sin(pi*y)"
DECAY = sum(0.04 * n**2 * math.sin(math.pi / (2 * n))**2 for n in CELLS)


def exact(t):
    return f"(2 + sin({t}))*{SHAPE}"


# The forcing makes that the solution of the differences themselves.
PLATE = {"domain": {"x": [0, 1], "y": [0, 1], "cells": list(CELLS)},
         "equations": {"u": f"0.01*lap(u) - u*u(t - 1) + {exact('t')}*({exact('t - 1')} + {DECAY})"
                            f" + cos(t)*{SHAPE}"},
         "boundary": {"u": {"all": {"dirichlet": 0}}},
         "history": {"u": exact("t")}, "time": {"end": 3},
         "observe": {"error": f"maximum(abs(u - {exact('t')}))"}}


class FusedStep(Case):
    def test_it_meets_the_tolerance_on_any_ranks(self):
        runs = [self.solve(PLATE, "-ts_rtol", 1e-7, "-ts_type", "expadams", ranks=ranks)
                for ranks in (1, 3)]
        for found in runs:
            self.assertEqual(found["engine"], "transform")
            self.assertLess(found["observe"]["error"], 3e-7)
        self.assertEqual(runs[0]["steps"], runs[1]["steps"])

    def test_a_run_in_parts_is_the_unbroken_one(self):
        wanted = self.solve(PLATE)
        self.command("run", PLATE, "--output", "out", "-ts_max_steps", 25, code=3)
        found = self.command("run", PLATE, "--restart", "out")
        for key in ("observe", "steps"):
            self.assertEqual(found[key], wanted[key])
