"""Clamped ends, mixed derivatives and waves that a side damps, against closed forms."""

import math
from cmath import cosh, exp, sinh

import meshing
from characteristic import zero_near
from harness import Case

LINE = {"x": [0, 1]}
SQUARE = LINE | {"y": [0, 1]}
CLAMPED = {"all": {"dirichlet": 0, "neumann": 0}}
# The least k with cos(k) cosh(k) = 1, and with J0(k) I1(k) + J1(k) I0(k) = 0.
BEAM, DISK = 4.730040744862704, 3.196220616582541
SLANTED, SLOPE = "exp(-t)*sin(2*x + y + 1)", "exp(-t)*cos(2*x + y + 1)"
NORMAL_SLOPES = {"left": -2, "right": 2, "bottom": -1, "top": 1}


def field(domain, rate, sides, exact=None, end=0.3):
    return {"domain": domain, "equations": {"u": rate}, "boundary": {"u": sides},
            "history": {"u": exact or 0}, "exact": exact and {"u": exact}, "time": {"end": end},
            "solver": {"rtol": 1e-10}}


def wave(domain, rate, sides, velocity="v"):
    return {"domain": domain, "equations": {"u": velocity, "v": rate}, "boundary": {"u": sides},
            "history": {"u": 0, "v": 0}, "time": {"end": 1}}


def string(damper, rate="lap(u)", velocity="v", **domain):
    sides = {"left": {"dirichlet": 0}, "right": {"neumann": damper}}
    return wave(LINE | {"cells": 24} | domain, rate, sides, velocity)


class Shapes(Case):
    def error(self, model, cells, order=2, ranks=1):
        domain = model["domain"] | {"cells": cells, "order": order}
        if order == "mesh":
            (self.folder / "square.msh").write_text(meshing.box(cells))
            domain = {"mesh": "square.msh"}
        return self.solve(model | {"domain": domain}, ranks=ranks)["error"]["absolute"]

    def assert_order(self, model, cells, order, least=None):
        with self.subTest(order=order):
            coarse, fine = (self.error(model, n, order) for n in (cells, 2 * cells))
            self.assertGreater(math.log2(coarse / fine), least or order - 0.2)

    def roots(self, model, ranks=1):
        return self.command("roots", model, "--no-output", "--count=1", ranks=ranks)

    def leading(self, model, ranks=1):
        root = self.roots(model, ranks)["roots"][0]
        return complex(root["re"], root["im"])


class TwoConditions(Shapes):
    def test_a_beam_with_moving_and_delayed_ends_has_each_order(self):
        exact = "exp(-t)*sin(3*x + 1)"
        sides = {"left": {"dirichlet": exact, "neumann": "-3*exp(-0.5)*u(t - 0.5)/tan(1)"},
                 "right": {"dirichlet": exact, "neumann": "3*exp(-t)*cos(4)"}}
        beam = field(LINE, "-dxx(dxx(u))/81", sides, exact, end=1)
        for order in (2, 4, 6):
            self.assert_order(beam, 12, order)
        self.assertLess(self.error(beam, 16, "spectral", ranks=3), 1e-9)

    def test_a_tapered_beam_under_its_load(self):
        exact = "x^2*(1 - x)^2"
        beam = field(LINE, "72*x - dxx((1 + x)*dxx(u))", CLAMPED, exact)
        self.assert_order(beam, 16, 2)
        self.assertLess(self.error(beam, 8, 8), 1e-10)

    def test_a_plate_with_moving_sides(self):
        sides = {side: {"dirichlet": SLANTED, "neumann": f"{slope}*{SLOPE}"}
                 for side, slope in NORMAL_SLOPES.items()}
        plate = field(SQUARE, "-lap(lap(u))/25", sides, SLANTED, end=0.1)
        self.assert_order(plate, 8, 2)
        spelt = {"equations": {"u": "-(dxx(dxx(u)) + 2*dxx(dyy(u)) + dyy(dyy(u)))/25"}}
        self.assertLess(self.error(plate | spelt, 10, "spectral", ranks=2), 1e-9)

    def test_the_frequencies_of_a_beam_and_a_disk(self):
        grid = LINE | {"cells": 16, "order": "spectral"}
        found = self.roots(wave(grid, "-dxx(dxx(u)) - v", CLAMPED))
        self.assertEqual(found["neutral"], [])
        self.assertAlmostEqual(found["roots"][0]["re"], -0.5, delta=1e-6)
        for domain, k in ((grid, BEAM), (grid | {"symmetry": "cylinder"}, DISK)):
            root = self.leading(field(domain, "-lap(lap(u))", CLAMPED), ranks=2)
            self.assertAlmostEqual(root / k**4, -1, delta=1e-9)

    def test_a_meshed_disk_sags_by_a_sixty_fourth(self):
        errors = []
        for rings in (6, 12):
            (self.folder / "disk.msh").write_text(meshing.disk(rings))
            disk = field({"mesh": "disk.msh"}, "1 - lap(lap(u))", CLAMPED)
            disk |= {"observe": {"centre": "u(x = 0, y = 0)"}}
            errors.append(64 * self.roots(disk, ranks=2)["steady"]["centre"] - 1)
        self.assertLess(abs(errors[1]), min(0.02, abs(errors[0]) / 3))

    def test_a_flux_beside_a_slope(self):
        exact = "exp(-t)*sin(3*x + 1)"
        sides = {"left": {"flux": "-exp(-t)*cos(1)/3", "neumann": "-3*exp(-t)*cos(1)"},
                 "right": {"flux": "exp(-t)*cos(4)/3", "neumann": "3*u/tan(4)"}}
        film = field(LINE, "-dxx(dxx(u))/81", sides, exact)
        for order in (2, 4):
            self.assert_order(film, 16, order)

    def test_cahn_hilliard_between_walls_conserves(self):
        walls = {"all": {"flux": 0, "neumann": 0.3}}
        model = field(SQUARE | {"cells": 12}, "lap(u^3 - u - 0.01*lap(u))", walls, end=0.02)
        model |= {"history": {"u": "0.2 + 0.1*cos(pi*x)"}, "solver": None,
                  "observe": {"total": "mean(u)", "wall": "u(x = 0, y = 0)"}}
        found = self.solve(model, ranks=2)
        self.assertAlmostEqual(found["observe"]["total"], 0.2, delta=1e-12)
        self.assertGreater(found["observe"]["wall"], 0.35)

    def test_two_conditions_need_the_fourth_order(self):
        line = LINE | {"cells": 8}
        self.assert_refused(field(line, "lap(u)", CLAMPED), "fourth order", "of order 2")
        self.assert_refused(field(line, "lap(lap(lap(u)))", CLAMPED), "of order 6")
        self.assert_refused(field(line, "-lap(lap(u))", {"all": {"dirichlet": 0, "flux": 0}}),
                            "neumann may join")
        self.assert_refused(field(line, "-lap(lap(u))", CLAMPED), "is clamped",
                            words=("-ts_type", "expadams", "-phi_type", "transform"))


class MixedDerivatives(Shapes):
    def test_each_kind_of_side_keeps_the_order(self):
        fluxes = {"left": -2.5, "right": 2.5, "bottom": -2, "top": 2}
        for rate, sides, on_mesh in (
                ("lap(u) + dx(dy(u))", {"all": {"dirichlet": SLANTED}}, True),
                ("lap(u) + dy(dx(u))",
                 {side: {"neumann": f"{k}*{SLOPE}"} for side, k in NORMAL_SLOPES.items()}, False),
                ("dx(dx(u) + dy(u)/2) + dy(dy(u) + dx(u)/2)",
                 {side: {"flux": f"{k}/7*{SLOPE}"} for side, k in fluxes.items()}, True)):
            model = field(SQUARE, f"({rate})/7", sides, SLANTED)
            self.assert_order(model, 8, 2)
            self.assert_order(model, 4, 4)
            self.assertLess(self.error(model, 12, "spectral", ranks=2), 1e-9)
            if on_mesh:
                self.assert_order(model | {"solver": None}, 24, "mesh", least=1.8)

    def test_a_cube(self):
        exact = "exp(-t)*sin(x + y + z)"
        sides = {"front": {"neumann": "exp(-t)*cos(x + y + z)"}, "all": {"dirichlet": exact}}
        cube = field(SQUARE | {"z": [0, 1]}, "(lap(u) + dx(dz(u)) + dz(dy(u)))/5", sides, exact)
        self.assert_order(cube, 6, 2)
        self.assertLess(self.error(cube, 7, "spectral", ranks=2), 1e-7)

    def test_closed_walls_conserve_and_level(self):
        rate = "lap(u) + dx(0.9*x*dy(u)) + dy(0.9*x*dx(u))"
        for order in (2, 4):
            model = field(SQUARE | {"cells": 8, "order": order}, rate, {"all": {"flux": 0}}, end=20)
            model |= {"history": {"u": "x*y"}, "observe": {"total": "mean(u)", "top": "maximum(u)"}}
            found = self.solve(model)["observe"]
            self.assertAlmostEqual(found["total"], 0.25, delta=1e-11)
            self.assertAlmostEqual(found["top"], 0.25, delta=1e-5)

    def test_a_slope_along_a_wall_follows_its_data(self):
        exact = "exp(-t)*sin(2*x + y + 1)"
        sides = {"left": {"dirichlet": exact}, "right": {"neumann": f"2*{SLOPE}"}}
        channel = LINE | {"y": [0, "2*pi"], "periodic": ["y"]}
        rate = f"(lap(u) + dx(dy(u)))/7 + (dxx(dy(u)) + 4*{SLOPE})/20"
        self.assert_order(field(channel, rate, sides, exact), 16, 2)

    def test_a_coefficient_may_hold_slopes(self):
        # The grim reaper of the flow by mean curvature.
        exact = "t - log(cos(x))"
        rate = "sqrt(1 + dx(u)^2)*dx(dx(u)/sqrt(1 + dx(u)^2))"
        sides = {"left": {"dirichlet": exact}, "right": {"neumann": "tan(1)"}}
        for order in (2, 4):
            self.assert_order(field(LINE, rate, sides, exact), 48, order)

    def test_what_has_no_meaning_is_refused(self):
        sides = {"all": {"neumann": 0}}
        for rate in ("lap(dx(u))", "dx(dy(dx(u)))", "dx(exp(dx(u)))"):
            self.assert_refused(field(SQUARE | {"cells": 4}, rate, sides), "dx() under another")
        (self.folder / "square.msh").write_text(meshing.box(4))
        self.assert_refused(field({"mesh": "square.msh"}, "dx(dy(u))", sides), "a mesh cannot")


class DampedWaves(Shapes):
    def test_a_string_with_a_delayed_damper_decays_at_its_own_rate(self):
        true = zero_near(lambda z: cosh(z) + (0.5 + 0.2*exp(-z))*sinh(z), -0.39 + 1.89j)
        damper = "-0.5*v - 0.2*v(t - 1)"
        coarse, fine = (abs(self.leading(string(damper, cells=n)) - true) for n in (16, 32))
        self.assertAlmostEqual(math.log2(coarse / fine), 2, delta=0.1)
        for order in (4, 6, 8, "spectral"):
            root = self.leading(string(damper, order=order), ranks=1 + (order == 6))
            self.assertAlmostEqual(root.real, true.real, delta=1e-5)

    def test_however_it_is_spelt_and_however_weak_the_damper(self):
        by_flux = string(0)
        by_flux["boundary"]["v"] = {"right": {"flux": "-0.5*v"}}
        for model, rate in (
                (string("-0.05*v", "100*dxx(u)"), 10 * math.atanh(0.5)),
                (string("-v/8", "8*lap(u)", velocity="v/2", x=[0, 4]), math.atanh(0.5) / 2),
                (string("-0.5*v", "lap(u) - 0.2*v"), 0.1 + math.atanh(0.5)),
                (string("-0.25*v", "dx((1 + x)^2*dx(u))"), math.atanh(0.5) / math.log(2)),
                (string("-1e-4*v"), 1e-4), (string("-50*v"), 0.02), (by_flux, math.atanh(0.5))):
            for order in (2, "spectral"):
                with self.subTest(model=model, order=order):
                    found = self.leading(model | {"domain": model["domain"] | {"order": order}})
                    self.assertAlmostEqual(found.real / rate, -1, delta=0.08)

    def test_a_run_keeps_its_order(self):
        exact = "sin(3*(x - t))"
        model = string("-v", "lap(u)") | {
            "history": {"u": exact, "v": "-3*cos(3*(x - t))"}, "exact": {"u": exact},
            "solver": {"rtol": 1e-11}}
        model["boundary"]["u"]["left"] = {"dirichlet": exact}
        for order in (2, 4, 6):
            self.assert_order(model, 12, order)
        self.assertLess(self.error(model, 20, "spectral", ranks=2), 1e-9)

    def test_a_membrane_loses_its_ripples(self):
        (self.folder / "square.msh").write_text(meshing.box(16, jitter=0))
        for domain in (SQUARE | {"cells": [16, 3]}, SQUARE | {"cells": [3, 16], "order": 4},
                       {"mesh": "square.msh"}):
            fixed, damped, axis = ("bottom", "top", "y") if "order" in domain else (
                "left", "right", "x")
            sides = {fixed: {"dirichlet": 0}, damped: {"neumann": "-0.5*v"}, "all": {"neumann": 0}}
            model = wave(domain, "lap(u)", sides) | {
                "history": {"u": f"exp(-100*({axis} - 0.5)^2)", "v": 0}, "time": {"end": 12},
                "observe": {"speed": "sqrt(mean(v^2))"}}
            # Each round trip leaves a third of the 2.5 at the start.
            self.assertLess(self.solve(model, ranks=2)["observe"]["speed"], 4 / 3**6)

    def test_only_a_damper_adds_the_term_and_check_shows_it(self):
        for order in (2, 8):
            for damper, is_added in (("-0.5*v", True), ("-2*u", False), ("sin(t)", False)):
                text = self.launch("check", self.path_of(string(damper, order=order))).stdout
                self.assertIn("dv/dt", text)
                self.assertEqual("added" in text, is_added)

    def test_roots_says_when_the_grid_decides(self):
        for order in (2, "spectral"):
            found = self.roots(string("-0.5*v - 0.7*v(t - 1)", cells=32, order=order))
            self.assertIn("scale of the grid", found["warnings"][0])
            self.assertEqual(self.roots(string("-0.5*v - 0.2*u", order=order))["warnings"], [])
