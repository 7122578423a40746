"""Grids of high order and with a symmetry, against exact solutions."""

import math

from harness import Case

ORDERS = (2, 4, 6, 8)
# The delayed term makes exp(-t) a solution wherever lap(u) = -k u.
DECAY = "lap(u) + ({k} - 2)*u + exp(-0.5)*u(t - 0.5)"


def model(domain, rate, exact, sides=None, end=1):
    return {"domain": domain, "equations": {"u": rate}, "boundary": sides and {"u": sides},
            "history": {"u": exact}, "exact": {"u": exact}, "time": {"end": end},
            "solver": {"rtol": 1e-12}}


WAVE = "exp(-t)*sin(7*x + 1)"
LINE = model({"x": [0, 1]}, DECAY.format(k=49).replace("lap", "dxx"), WAVE,
             {"left": {"dirichlet": WAVE}, "right": {"neumann": "7*exp(-t)*cos(8)"}}, end=0.05)
RING = model({"x": [0, "2*pi"], "periodic": True, "upwind": False}, "0.1*lap(u) - dx(u)",
             "exp(-0.4*t)*sin(2*(x - t))")
BALL = "exp(-t)*if(x > 0, sin(3*x)/x, 3)"


class Orders(Case):
    def error(self, base, cells, order, *words, ranks=1):
        grid = base | {"domain": base["domain"] | {"cells": cells, "order": order}}
        return self.solve(grid, *words, ranks=ranks)["error"]["absolute"]

    def test_each_order_on_a_line_and_on_a_ring(self):
        for name, base, cells in (("line", LINE, 24), ("ring", RING, 24)):
            for order in ORDERS:
                with self.subTest(name=name, order=order):
                    coarse, fine = (self.error(base, n, order) for n in (cells, 2 * cells))
                    self.assertGreater(math.log2(coarse / fine), order - 0.3)
            self.assertLess(self.error(base, 25, "spectral"), 1e-10)

    def test_a_sphere_and_its_shell(self):
        for inner in (0, 0.3):
            ball = model({"x": [inner, 1], "symmetry": "sphere"}, DECAY.format(k=9), BALL,
                         {"all": {"dirichlet": BALL}})
            self.assertAlmostEqual(self.error(ball, 20, 2) / self.error(ball, 40, 2), 4, delta=0.1)
            self.assertLess(self.error(ball, 16, "spectral"), 1e-9)
            self.assertLess(self.error(ball, 32, 8, ranks=3), 1e-9)

    def test_a_cylinder_with_its_axis(self):
        exact = "x^2*cos(y)*exp(-t) + 4*t*cos(y)*exp(-t)"
        can = model({"x": [0, 1], "y": [0, "pi"], "symmetry": "cylinder"}, "lap(u)", exact,
                    {"right": {"neumann": "2*cos(y)*exp(-t)"}, "all": {"neumann": 0}})
        self.assertLess(self.error(can, [6, 16], "spectral", ranks=2), 1e-9)
        self.assertAlmostEqual(self.error(can, 16, 2) / self.error(can, 32, 2), 4, delta=0.1)
        can |= {"domain": can["domain"] | {"cells": 8, "order": 4},
                "observe": {"moment": "integral(x^2)"}}
        self.assertAlmostEqual(self.solve(can)["observe"]["moment"], math.pi**2 / 2, delta=1e-12)

    def test_a_symmetry_refuses_what_it_leaves_unclear(self):
        domain = {"x": [0, 1], "cells": 8, "symmetry": "sphere"}
        wall = {"right": {"neumann": 0}}
        self.assert_refused(model(domain, "dxx(u)", 1, wall), "weight of the radius")
        self.assert_refused(model(domain, "lap(u)", 1, wall | {"left": {"dirichlet": 0}}), "centre")
        self.assert_refused(model(domain | {"x": [-1, 1]}, "lap(u)", 1, wall), "cannot begin at -1")
        self.assert_refused(model(domain | {"y": [0, 1]}, "lap(u)", 1, wall), "only one axis")
        self.assert_refused(model(domain | {"order": 3}, "lap(u)", 1, wall), "2, 4, 6, 8")
        self.solve(model(domain, "lap(u)", 1, wall | {"left": {"neumann": 0}}))


# u = exp(-t) cos(x + y) + 2 under a diffusion that varies, with its source.
SKEW = model(
    {"x": [0, 1], "y": [0, 1], "cells": [12, 10], "order": "spectral"},
    "div((1 + x)*grad(u)) - dy(u) + 0.1*(u(t - 0.25)^2 - (2 + exp(0.25 - t)*cos(x + y))^2)"
    " + exp(-t)*((1 + 2*x)*cos(x + y))", "2 + exp(-t)*cos(x + y)",
    {"right": {"neumann": "-exp(-t)*sin(1 + y)"}, "all": {"dirichlet": "2 + exp(-t)*cos(x + y)"}},
    end=0.5) | {"solver": None}


class Methods(Case):
    def test_every_kind_of_method_takes_the_true_operator(self):
        """The three-point twin that preconditions it has an error of 1e-4."""
        adaptive = ("-ts_rtol", 1e-8)
        fixed = ("-ts_dt", 1 / 128)
        for method, words, ranks, within in (
                ("auto", adaptive, 3, 1e-7), ("expadams", adaptive, 2, 1e-7),
                ("exprosenbrock", fixed, 1, 1e-6), ("imexbdf", (*fixed, "-ts_order", 3), 2, 1e-6),
                ("oneleg", fixed, 1, 1e-5), ("rosw", adaptive, 1, 1e-6),
                ("arkimex", adaptive, 1, 1e-6), ("bdf", fixed, 2, 1e-5)):
            with self.subTest(method=method):
                found = self.solve(SKEW, "-ts_type", method, *words, ranks=ranks)
                self.assertLess(found["error"]["final"], within)

    def test_the_roots_of_a_rectangle(self):
        """With lap(u) = -k u the rightmost root is real, and solves s + k = exp(-s)."""
        k = math.pi**2 * (1 / 4 + 1 / 9)
        plate = model({"x": [0, 2], "y": [0, 3], "cells": 12, "order": "spectral"},
                      "lap(u) + u(t - 1)", 0, {"all": {"dirichlet": 0}})
        root = self.command("roots", plate | {"solver": None}, "--no-output", "--count", 1,
                            ranks=2)["roots"][0]["re"]
        self.assertAlmostEqual(root + k, math.exp(-root), delta=1e-9)
