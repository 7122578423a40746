"""Closed walls and sides with a given flux."""

import math

import meshing
from harness import Case

LINE = {"x": [0, 1], "cells": 24}
SQUARE = {"x": [0, 1], "y": [0, 1], "cells": 12}
MESH = {"mesh": "square.msh"}
SPELLINGS = ("D*lap(u) - q*dx(u)", "dx(D*dx(u) - q*u)", "div(D*grad(u) - q*u*grad(x))")
CLOSED = {"left": {"neumann": "-q*u/D"}, "right": {"neumann": "q*u/D"}}


def column(domain, rate, sides, end=3):
    return {"parameters": {"D": 0.05, "q": 0.1}, "domain": domain, "equations": {"u": rate},
            "boundary": {"u": sides}, "history": {"u": 1}, "time": {"end": end},
            "observe": {"total": "mean(u)", "depth": "mean(x*u)"}}


class Conservation(Case):
    def setUp(self):
        super().setUp()
        (self.folder / MESH["mesh"]).write_text(meshing.box(12))

    def test_closed_walls_keep_the_total_however_they_are_spelt(self):
        for rate in SPELLINGS:
            for sides in (CLOSED, {"all": {"flux": 0}}):
                for order in (2, 6):
                    with self.subTest(rate=rate, sides=sides, order=order):
                        found = self.solve(column(LINE | {"order": order}, rate, sides))
                        self.assertAlmostEqual(found["observe"]["total"], 1, delta=1e-12)

    def test_the_settled_profile_is_the_exponential(self):
        depth = 1 / (1 - math.exp(-2)) - 0.5
        # On the mesh, long steps go to Krylov's method.
        for domain, within, drift in ((LINE | {"order": "spectral"}, 1e-9, 1e-11),
                                      (SQUARE, 5e-3, 1e-11), (MESH, 5e-3, 1e-9)):
            found = self.solve(column(domain, SPELLINGS[0], {"all": {"flux": 0}}, end=200), ranks=2)
            self.assertAlmostEqual(found["observe"]["total"], 1, delta=drift)
            self.assertAlmostEqual(found["observe"]["depth"], depth, delta=within)

    def test_a_drift_that_vanishes_at_the_walls_and_a_potential(self):
        for rate, sides in (
                ("D*lap(u) - dx(q*x*(1 - x)*u)", {"all": {"neumann": 0}}),
                ("D*lap(u) + div(q*u*grad(x^3))",
                 {"left": {"neumann": 0}, "right": {"neumann": "-3*q*u/D"}})):
            found = self.solve(column(LINE, rate, sides))
            self.assertAlmostEqual(found["observe"]["total"], 1, delta=1e-12)

    def test_a_wall_that_leaks_a_little_loses_just_that(self):
        sides = CLOSED | {"right": {"neumann": "(q - 1e-6)*u/D"}}
        lost = 1 - self.solve(column(LINE, SPELLINGS[0], sides, end=1000))["observe"]["total"]
        self.assertAlmostEqual(lost, 1e-3 * 2 / (1 - math.exp(-2)), delta=2e-5)

    def test_a_given_flux_is_what_the_total_gains(self):
        sides = {"all": {"flux": "cos(t)"}}
        for domain, area in ((LINE, 2), (SQUARE | {"order": 4}, 4), (MESH, 4),
                             (LINE | {"symmetry": "sphere"}, 3)):
            rate = "div(D*(1 + u(t - 1))*grad(u) - q*u*grad(x))"
            found = self.solve(column(domain, rate, sides, end=1), "-ts_rtol", 1e-9)
            self.assertAlmostEqual(found["observe"]["total"], 1 + area * math.sin(1), delta=1e-7)

    def test_a_flux_that_reads_the_side_is_a_robin_condition(self):
        flux, robin = (self.solve(column(SQUARE, "D*lap(u)", {"all": side}), "-ts_rtol", 1e-9)
                       for side in ({"flux": "-2*(u - u(t - 1)/2)"},
                                    {"neumann": "-2*(u - u(t - 1)/2)/D"}))
        self.assert_close(flux["observe"], robin["observe"], 1e-8)
        self.assertEqual(flux["engine"], "transform")

    def test_a_flux_needs_terms_that_have_one(self):
        sides = {"all": {"flux": 0}}
        self.assert_refused(column(LINE, "-u", sides), "no diffusion or drift")
        self.assert_refused(column(LINE, "D*lap(u) - u*dx(u)", sides), "dx(u^2/2)")
