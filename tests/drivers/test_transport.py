"""Upwinding, outflow sides and renewal conditions, against exact solutions."""

import math

from harness import Case
from meshing import box

EXTREMES = {"top": "maximum(u)", "bottom": "minimum(u)", "total": "integral(u)"}
TIGHT = ("--set", "solver.rtol=1e-9")
RIVER = {
    "domain": {"x": [0, 1], "cells": 50},
    "equations": {"u": "1e-4*lap(u) - dx(u)"},
    "boundary": {"u": {"left": {"dirichlet": 1}, "right": {"neumann": 0}}},
    "history": {"u": 0},
    "time": {"end": 0.5},
    "observe": EXTREMES | {"front": "u(x = 0.5)"},
}
# Births at the rate that lets exp(0.3 t - 0.5 x) grow as it is.
AGES = {
    "parameters": {"b": "0.5/(1 - exp(-1))"},
    "domain": {"x": [0, 2], "cells": 20},
    "equations": {"u": "-dx(u) - 0.2*u"},
    "boundary": {"u": {"left": {"dirichlet": "b*integral(u)"}}},
    "history": {"u": "exp(0.3*t - 0.5*x)"},
    "exact": {"u": "exp(0.3*t - 0.5*x)"},
    "time": {"end": 1},
    "observe": {"born": "u(x = 0)", "total": "integral(u)"},
}


def smooth(rate, exact, domain, sides, end=0.3):
    """`sides` get the exact solution as data, and the others no condition."""
    return {"domain": domain, "equations": {"u": rate},
            "boundary": {"u": {side: {"dirichlet": exact} for side in sides}},
            "history": {"u": exact}, "exact": {"u": exact}, "time": {"end": end}}


class Transport(Case):
    def error(self, model, *words):
        return self.solve(model, *TIGHT, *words)["error"]["absolute"]

    def order(self, model, cells):
        coarse, fine = (self.error(model, "--set", f"domain.cells={n}") for n in (cells, 2 * cells))
        return math.log2(coarse / fine)

    def assert_within(self, result, low, high, slack=2e-3):
        self.assertLess(result["statistics"]["top"]["max"], high + slack)
        self.assertGreater(result["statistics"]["bottom"]["min"], low - slack)

    def on_mesh(self, model, cells, dimension=2):
        (self.folder / "box.msh").write_text(box(cells, dimension))
        return model | {"domain": {"mesh": "box.msh"}}


class Grids(Transport):
    def test_smooth_transport_has_a_high_order(self):
        line = {"x": [0, 1], "cells": 1}
        for model, cells, least in [
                (smooth("-dx(u)", "sin(2*pi*(x - t))", line | {"periodic": True}, []), 24, 4.7),
                (smooth("(1 + t)*dx(u)", "sin(2*(x + t + t^2/2))", line, ["right"]), 20, 4),
                (smooth("-dx((x - 0.43)*u)", "exp(-t)*cos((x - 0.43)*exp(-t))", line, []), 10, 4),
                (smooth("0.5*dy(u) - dx(u)", "sin(x - t + 2*y + t)", line | {"y": [0, 1]},
                        ["left", "top"]), 14, 4),
                (smooth("-div(x*u*grad(x))", "exp(-3*t)*cos(x*exp(-t))",
                        line | {"symmetry": "sphere"}, []), 20, 1.7)]:
            with self.subTest(model["equations"]["u"]):
                self.assertGreater(self.order(model, cells), least)

    def test_elements_converge_spectrally_with_an_outflow_side(self):
        model = smooth("-dx(u)", "sin(4*(x - t))", {"x": [0, 1], "cells": 7, "order": "spectral"},
                       ["left"], end=1.5)
        self.assertLess(self.error(model), 1e-3)
        self.assertLess(self.error(model, "--set", "domain.cells=14"), 1e-8)

    def test_no_spelling_or_method_rings(self):
        for rate, method in [("1e-4*lap(u) - dx(u)", "vbdf"), ("dx(1e-4*dx(u) - u)", "dp5"),
                             ("div(1e-4*grad(u) - u*grad(x))", "expadams"),
                             ("1e-4*lap(u) - 4*t*dx(u)", "exprosenbrock"),
                             ("1e-4*lap(u) - dx(u^2)", "arkimex"),
                             ("1e-4*lap(u) - dx(x)*dx(u)", "rosw")]:
            with self.subTest(rate):
                result = self.solve(RIVER | {"equations": {"u": rate}}, "-ts_type", method,
                                    "-ts_rtol", 1e-4)
                self.assert_within(result, 0, 1)
                self.assert_close(result["observe"], {"total": 0.5}, 0.02)

    def test_an_expansion_through_rest_opens(self):
        model = RIVER | {"equations": {"u": "-dx(u^2/2)"}, "boundary": None,
                         "history": {"u": "sign(x - 0.51)"}, "time": {"end": 0.3},
                         "observe": {"gap": "integral(abs(u - max(-1, min(1, (x - 0.51)/0.3))))"}}
        self.assertLess(self.solve(model)["observe"]["gap"], 0.02)

    def test_closed_walls_keep_the_total(self):
        walls = RIVER | {"boundary": {"u": {"all": {"flux": 0}}}, "history": {"u": 1}}
        plane = {"x": [0, 1], "y": [0, 1], "cells": 10}
        for model, total in [
                (walls, 1),
                (walls | {"boundary": {"u": {"left": {"neumann": "-1e4*u"},
                                             "right": {"neumann": "1e4*u"}}}}, 1),
                (walls | {"domain": plane, "observe": EXTREMES,
                          "equations": {"u": "1e-4*lap(u) - div(u*grad(x*y))"}}, 1),
                (walls | {"domain": RIVER["domain"] | {"symmetry": "cylinder"},
                          "equations": {"u": "1e-4*lap(u) - div(u*grad(x))"}}, math.pi)]:
            with self.subTest(model["equations"]["u"]):
                result = self.solve(model, "-ts_type", "dp5")
                self.assert_close(result["observe"], {"total": total}, 1e-12)

    def test_units_offsets_and_ranks_change_nothing(self):
        def front(scale, offset, ranks=1):
            model = RIVER | {
                "boundary": {"u": {"left": {"dirichlet": scale + offset}, "right": {"neumann": 0}}},
                "history": {"u": offset}}
            result = self.solve(model, "-ts_type", "dp5", "--set", "solver.dt=0.005", ranks=ranks)
            return (result["observe"]["front"] - offset) / scale

        plain = front(1, 0)
        for other in (front(1e-15, 0), front(-1e120, 0), front(1, 300), front(1, 0, ranks=3)):
            self.assertAlmostEqual(other, plain, delta=1e-8)


class Sides(Transport):
    PLUG = RIVER | {"equations": {"u": "-dx(u) - u"}, "time": {"end": 4},
                    "boundary": {"u": {"left": {"dirichlet": 1}}},
                    "observe": EXTREMES | {"out": "u(x = 1)"}}
    FED = PLUG | {"boundary": {"u": {"left": {"flux": 1}}}}

    def test_an_outlet_forgets_the_front_that_has_passed(self):
        for history in (0, 1, 3):
            result = self.solve(self.PLUG | {"history": {"u": history}})
            self.assert_close(result["observe"], {"out": math.exp(-1)}, 1e-6)
        exchanger = self.PLUG | {
            "equations": {"u": "-dx(u) - 2*(u - v)", "v": "0.5*dx(v) + 2*(u - v)"},
            "boundary": {"u": {"left": {"dirichlet": 1}}, "v": {"right": {"dirichlet": 0}}},
            "history": {"u": 0, "v": 0}, "time": {"end": 20}, "observe": {"out": "v(x = 0)"}}
        self.assert_close(self.solve(exchanger, "-ts_type", "dp5")["observe"],
                          {"out": (1 - math.exp(-2)) / (1 - math.exp(-2) / 2)}, 1e-5)

    def test_a_flux_inlet_settles_and_does_not_ring(self):
        for rate, side, out, ranks in [("-dx(u) - u", "left", 1, 1), ("dx(u) - u", "right", 0, 3),
                                       ("-div(u*grad(x)) - u", "left", 1, 1)]:
            with self.subTest(rate):
                result = self.solve(self.FED | {
                    "equations": {"u": rate}, "boundary": {"u": {side: {"flux": 1}}},
                    "observe": EXTREMES | {"out": f"u(x = {out})"}}, "-ts_type", "dp5", ranks=ranks)
                self.assert_close(result["observe"], {"out": math.exp(-1)}, 5e-5)
                self.assert_within(result, 0, 1)
        result = self.solve(self.FED | {"equations": {"u": "-dx(u)"}, "time": {"end": 0.4}},
                            "-ts_type", "dp5")
        self.assert_within(result, 0, 1)
        self.assert_close(result["observe"], {"total": 0.4}, 1e-9)

    def test_births_as_a_flux_meet_lotkas_equation_at_order_2(self):
        # The root of 3 (1 - 2^-(z + 3)) = z + 3.
        model = self.FED | {"equations": {"u": "-dx((2 - x)*u) - 3*u"},
                            "boundary": {"u": {"left": {"flux": "3*integral(u)"}}}}
        coarse, fine = (self.command("roots", model, "--no-output", "--set",
                                     f"domain.cells={n}")["roots"][0]["re"] + 0.548438
                        for n in (25, 50))
        self.assertLess(abs(fine), 1e-4)
        self.assertGreater(coarse / fine, 3.5)

    def test_danckwerts_sides_at_a_high_peclet_number(self):
        for peclet in (1e3, 1e6):
            a = math.sqrt(1 + 8 / peclet)
            out = 4 * a / (1 + a) ** 2 * math.exp(peclet * (1 - a) / 2)
            for inlet in ({"flux": 1}, {"neumann": f"{peclet}*(1 - u)"}):
                result = self.solve(self.PLUG | {
                    "equations": {"u": f"dxx(u)/{peclet} - dx(u) - 2*u"},
                    "boundary": {"u": {"left": inlet, "right": {"neumann": 0}}}}, "-ts_type", "dp5")
                self.assert_close(result["observe"], {"out": out}, 3e-4)
                self.assert_within(result, 0, 1)


class Choice(Transport):
    def described(self, model, *words):
        done = self.launch("check", self.path_of(model), *words)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout + done.stderr

    def test_check_shows_it_and_the_file_can_force_it(self):
        mild = RIVER | {"equations": {"u": "0.1*lap(u) - dx(u)"}}
        self.assertIn("upwinded, at a cell Péclet number of 200", self.described(RIVER))
        self.assertIn("central, at a cell Péclet number of 0.2", self.described(mild))
        self.assertIn("upwinded, as", self.described(mild, "--set", "domain.upwind=true"))
        rung = self.solve(RIVER, "--set", "domain.upwind=false")
        self.assertGreater(rung["statistics"]["top"]["max"], 1.1)
        self.assert_refused(RIVER, "domain.upwind", "order",
                            words=("--set", "domain.upwind=true", "--set", "domain.order=4"))

    def test_a_small_number_that_changes_keeps_the_central_values(self):
        model = RIVER | {"equations": {"u": "0.1*lap(u) - u*dx(u)"}}
        self.assertEqual(self.solve(model, "-ts_type", "dp5")["observe"],
                         self.solve(model, "-ts_type", "dp5", "--set",
                                    "domain.upwind=false")["observe"])

    def test_waves_and_dispersion_stay_central(self):
        ring = {"domain": {"x": [0, 1], "cells": 20, "periodic": True}, "time": {"end": 0.1}}
        for rates in [{"u": "-dx(u*v)", "v": "-v*dx(v) - dx(u)"}, {"u": "-dx(u(t - 1))"},
                      {"u": "dx(u)^2 - dx(u)"}, {"u": "-u*dx(u) - 1e-3*dx(dxx(u))"}]:
            model = ring | {"equations": rates, "history": dict.fromkeys(rates, "2 + sin(2*pi*x)")}
            self.assertNotIn(": upwinded", self.described(model))

    def test_it_is_the_same_throughout_a_sweep(self):
        model = RIVER | {"parameters": {"D": 0.02}, "equations": {"u": "D*lap(u) - dx(u)"}}
        rows = self.command("sweep", model, "--no-output", "--vary", "D=0.02:0.001:2")["runs"]
        forced = self.solve(model, "--set", "domain.upwind=true")
        self.assertEqual(rows[0]["observe"], forced["observe"])
        self.assertEqual(["over the whole range" in str(row["warnings"]) for row in rows],
                         [True, False])

    def test_an_inflow_side_needs_a_condition(self):
        bare = RIVER | {"boundary": {"u": {"left": {"dirichlet": 1}}}}
        self.assert_refused(bare, "no condition on the right side")
        self.assert_refused(bare | {"equations": {"u": "dx(u)"}}, "in through the right side",
                            ranks=2)
        turning = bare | {"equations": {"u": "(t - 0.3)*dx(u)"}}
        self.assert_refused(turning, "in through the right side", "t = 0.3",
                            words=("--no-output", "-ts_type", "dp5"), ranks=2)


class Renewal(Transport):
    def test_it_keeps_the_order_in_space(self):
        self.assertGreater(self.order(AGES, 12), 4)

    def test_each_method_keeps_its_order_in_time(self):
        # Elements leave no error in space, and give the newborn a weight that matters.
        model = AGES | {"domain": {"x": [0, 2], "cells": 9, "order": "spectral"}}
        for method, order in [("expadams", 3), ("exprosenbrock", 3), ("imexbdf", 2), ("oneleg", 2),
                              ("bdf", 2), ("cn", 2)]:
            with self.subTest(method):
                words = ("-ts_type", method) + (("--set", f"solver.order={order}")
                                                if order > 2 else ())
                coarse, fine = (
                    self.solve(model, *words, "--set", f"solver.dt={dt}")["error"]["absolute"]
                    for dt in (0.1, 0.05))
                self.assertGreater(math.log2(coarse / fine), order - 0.3)
        for method in ("vbdf", "hb", "dp5", "arkimex", "rosw"):
            with self.subTest(method):
                self.assertLess(self.error(model, "-ts_type", method), 1e-7)

    def test_roots_meet_lotkas_equation(self):
        roots = self.command("roots", AGES, "--no-output", "--set", "domain.cells=40", ranks=2)
        self.assertAlmostEqual(roots["roots"][0]["re"], 0.3, delta=1e-7)

    def test_a_fertility_window_has_order_2_wherever_it_lies(self):
        # The root of exp(-s) - exp(-3 s) = s, for s = z + 0.2.
        for window, cells in [("x > 1 and x < 3", 100), ("x >= 1 and x <= 3", 100),
                              ("abs(x - 2) < 1", 103)]:
            model = AGES | {"parameters": None, "exact": None,
                            "domain": {"x": [0, 5], "cells": cells},
                            "boundary": {"u": {"left": {"dirichlet": f"integral(({window})*u)"}}}}
            roots = self.command("roots", model, "--no-output", ranks=1 + cells % 2)
            self.assertAlmostEqual(roots["roots"][0]["re"], 0.157159, delta=3e-5)

    def test_a_death_rate_on_a_window_counts_by_its_width(self):
        for low, high in [(0.2, 0.6), (0.213, 0.577), (0.402, 0.407)]:
            rate = f"-dx(u) - if(x > {low} and x < {high}, u, 0)"
            model = Sides.PLUG | {"equations": {"u": rate}}
            self.assert_close(self.solve(model, "-ts_type", "dp5")["observe"],
                              {"out": math.exp(low - high)}, 2e-4)

    def test_strong_feedback_is_solved_and_a_coarse_grid_refused(self):
        def with_births(births):
            return AGES | {"boundary": {"u": {"left": {"dirichlet": births}}}, "exact": None,
                           "domain": AGES["domain"] | {"upwind": False}}

        found = self.solve(with_births("100*(1 - integral(u))"))["observe"]
        self.assertAlmostEqual(found["born"], 100 * (1 - found["total"]), delta=1e-9)
        done = self.launch("run", self.path_of(with_births("100*integral(u)")), "--no-output")
        self.assertIn("use more cells", done.stderr)


class Meshes(Transport):
    def test_smooth_transport_converges(self):
        for rate in ("-dx(u) - 0.5*dy(u)", "-div(u*grad(x + y/2))"):
            model = smooth(rate, "exp(x - t + (y - t/2)/2)", None, ["left", "bottom"])
            coarse, fine = (self.solve(self.on_mesh(model, n), "-ts_rtol", 1e-5)["error"]["final"]
                            for n in (8, 16))
            self.assertGreater(coarse / fine, 2.5, rate)

    def test_a_front_does_not_ring_on_any_ranks(self):
        model = self.on_mesh(RIVER | {
            "equations": {"u": "-dx(u^2/2) - 0.3*dy(u)"}, "observe": EXTREMES,
            "boundary": {"u": {"left": {"dirichlet": 1}, "bottom": {"neumann": 0}}}}, 12)
        one, three = (self.solve(model, "-ts_type", "dp5", "--set", "solver.dt=0.01", ranks=ranks)
                      for ranks in (1, 3))
        self.assert_within(one, 0, 1, 5e-3)
        self.assert_close(three["observe"], one["observe"], 1e-10)

    def test_closed_walls_keep_the_total(self):
        for rate in ("1e-4*lap(u) - dx(u) + dz(u)", "div(1e-4*grad(u) - u*grad(x - z))"):
            model = self.on_mesh(RIVER | {"equations": {"u": rate}, "history": {"u": 1},
                                          "boundary": {"u": {"all": {"flux": 0}}},
                                          "observe": EXTREMES, "time": {"end": 0.2}}, 4, 3)
            self.assert_close(self.solve(model, "-ts_type", "dp5")["observe"], {"total": 1}, 1e-12)
