"""Coupled unknowns and drift on the transform, against other methods and exact solutions."""

from harness import Case

TIGHT = ("-ts_rtol", 1e-9)
WALLS = {"x": [0, 1], "y": [0, 1], "cells": [10, 7]}


def pair(domain, rates, sides, history=("sin(pi*x)*y + 0.3", "x*cos(3*y)")):
    return {"domain": domain, "equations": dict(zip("uv", rates)), "boundary": sides,
            "history": dict(zip("uv", history)), "time": {"end": 1},
            "observe": {"u": "u(x = 0.3, y = 0.6)", "v": "integral(v^2)"}}


class Blocks(Case):
    def assert_agrees(self, model, engine="transform", ranks=1):
        found = self.solve(model, *TIGHT, "-ts_type", "expadams", ranks=ranks)
        self.assertEqual(found["engine"], engine)
        wanted = self.solve(model, *TIGHT, "-ts_type", "dp5")["observe"]
        for name, value in wanted.items():
            self.assertAlmostEqual(found["observe"][name], value, delta=1e-7 * max(1, abs(value)))

    def test_cross_diffusion_with_each_kind_of_side(self):
        rates = ("0.1*lap(u) + 0.05*lap(v) - u(t - 0.3)", "0.2*lap(v) - 0.1*lap(u) + u*v")
        for sides in ({"all": {"dirichlet": "0.2*t"}}, {"all": {"flux": 0}},
                      {"left": {"dirichlet": 0}, "all": {"neumann": 0.1}}):
            self.assert_agrees(pair(WALLS, rates, {"u": sides, "v": sides}), ranks=2)
        cooled = {name: {"all": {"neumann": f"1 - 2*{name}"}} for name in "uv"}
        self.assert_agrees(pair(WALLS, rates, cooled))
        for other in ({"neumann": 0}, {"dirichlet": 0}, {"flux": 0}):
            self.assert_agrees(pair(WALLS, rates, cooled | {"v": {"all": other}}), "chebyshev")

    def test_a_wave_whose_velocity_has_no_condition(self):
        rates = ("v", "0.3*lap(u) - 3*v - sin(u(t - 0.3))")
        sides = {"u": {"top": {"neumann": "-u"}, "all": {"dirichlet": "0.3 + 0*t"}}}
        self.assert_agrees(pair(WALLS, rates, sides), ranks=3)

    def test_units_do_not_matter(self):
        def centre(unit):
            rates = ("0.1*lap(u) - 500*u + 400", f"0.1*lap(v) + 500*(u*{unit} - v)")
            model = pair(WALLS, rates, {name: {"all": {"neumann": 0}} for name in "uv"},
                         ("x", f"y*{unit}")) | {"time": {"end": 0.5}}
            found = self.solve(model | {"observe": {"u": "mean(u)", "v": f"mean(v)/{unit}"}})
            self.assertEqual(found["engine"], "transform")
            return found["observe"]

        for unit in (1e-15, 1e15):
            self.assert_close(centre(unit), {"u": 0.8, "v": 0.8}, 1e-12)

    def test_fast_drift_and_dispersion_at_every_order(self):
        exact = "exp(-0.5*t)*sin(x + 2*y - (30 - 2*20 - 3)*t)"
        torus = {"domain": {"x": [0, "2*pi"], "y": [0, "2*pi"], "periodic": True,
                            "cells": [24, 45]},
                 "equations": {"u": "0.1*lap(u) - 30*dx(u) + 20*dy(u) - 3*dx(dxx(u))"},
                 "history": {"u": exact}, "exact": {"u": exact}, "time": {"end": 1}}
        for order, ranks, within in (("spectral", 3, 1e-11), (8, 2, 1e-5), (4, 1, 2e-2)):
            found = self.solve(torus, "--set", f"domain.order={order}", ranks=ranks)
            self.assertEqual(found["engine"], "transform")
            self.assertLess(found["error"]["final"], within)
