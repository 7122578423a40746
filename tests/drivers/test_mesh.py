"""The model language, the methods and the analyses on meshes."""

import math
import xml.etree.ElementTree as xml

import h5py
import numpy as np

import meshing
from harness import ROOT, Case

TIGHT = ("--set", "solver.rtol=1e-9")


def linear(dimension=2):
    """Linear elements are exact for a solution that is linear in space."""
    return {
        "define": {"q": "1 + x + 2*y" + (" - z" if dimension == 3 else ""), "s": "2 + sin(t)",
                   "U": "q*s"},
        "domain": {"mesh": "m.msh"},
        "equations": {"u": "0.5*lap(u) - u*u(t - 1)/10 + q*cos(t) + U*U(t - 1)/10"},
        "boundary": {"u": {"right": {"neumann": "s + 3*(U - u)"}, "bottom": {"neumann": "-2*s"},
                           "all": {"dirichlet": "U"}}},
        "history": {"u": "U"}, "exact": {"u": "U"}, "time": {"end": 1.5}}


def with_rate(model, terms):
    """`terms` must vanish on the exact solution."""
    return model | {"equations": {"u": f"q*cos(t) + {terms}"}}


class MeshCase(Case):
    def use(self, text):
        (self.folder / "m.msh").write_text(text)


class Operators(MeshCase):
    def test_each_is_exact_on_a_linear_solution(self):
        terms = [
            "div((1 + x)*grad(u)) - s", "div(u*grad(u))/10 - SQUARE*s^2/10",
            "dxx(u) + 2*dyy(u) - 3*dx(u) + dy(u) + s", "dx((1 + y + x)*dx(u)) + dyy(u) - s",
            "lap(u + x - 2*y) + 0.1*lap(u(t - 0.4))", "-0.001*lap(lap(u))"]
        for dimension, ranks in ((2, 1), (2, 3), (3, 2)):
            self.use(meshing.box(8 - 2 * dimension, dimension))
            for term in terms if ranks == 1 else ["+".join(terms)]:
                with self.subTest(term, dimension=dimension, ranks=ranks):
                    model = with_rate(linear(dimension), term.replace("SQUARE", f"{3 + dimension}"))
                    self.assertLess(self.solve(model, *TIGHT, ranks=ranks)["error"]["worst"], 1e-6)

    def test_observations_read_sides_and_interiors(self):
        self.use(meshing.box(3, 3))
        observe = {"size": "integral(1)", "average": "mean(u)", "top": "maximum(u)",
                   "probe": "u(x = 0.31, y = 0.47, z = 0.2)", "slope": "minimum(dz(u))",
                   "curvature": "maximum(abs(lap(u)) + abs(dzz(u)))"}
        s = 2 + math.sin(1.5)
        found = self.solve(linear(3) | {"observe": observe}, *TIGHT, ranks=2)["observe"]
        self.assert_close(found, {"size": 1, "average": 2 * s, "top": 4 * s, "probe": 2.05 * s,
                                  "slope": -s, "curvature": 0}, 1e-6)

    def test_second_order_in_space(self):
        self.use(meshing.box(4, jitter=0))
        model = {
            "define": {"U": "cos(pi*x)*sin(pi*y)*cos(t)"}, "domain": {"mesh": "m.msh"},
            "equations": {"u": "lap(u)/(2*pi^2) + u - u(t - pi/2)"},
            "boundary": {"u": {"left": {"neumann": 0}, "right": {"neumann": "u - U"},
                               "all": {"dirichlet": 0}}},
            "history": {"u": "U"}, "exact": {"u": "U"}, "time": {"end": 2}}
        for variant, ranks in ((model, 1), (model | {"exact": None}, 2)):
            result = self.command("converge", variant, "--space", "--levels", 4, "--no-output",
                                  ranks=ranks)
            self.assertEqual([level["cells"] for level in result["levels"]][:2], [32, 128])
            self.assertAlmostEqual(result["order"], 2, delta=0.1)
        # At irregular vertices the error is h^2 (a + b log(1/h)), so error/h^2 grows evenly.
        self.use(meshing.box(4))
        levels = self.command("converge", model, "--space", "--levels", 5, "--no-output")["levels"]
        growth = np.diff([level["error"] * 4**k for k, level in enumerate(levels)])
        np.testing.assert_allclose(growth[2:], growth[1], rtol=0.1)

    def test_drift_in_a_given_potential(self):
        self.use(meshing.box(4, jitter=0))
        # The flux vanishes where u = exp(V). The kink of abs() lies on a side.
        model = {"define": {"V": "abs(x)*(1 + x)/2 - y^2"}, "domain": {"mesh": "m.msh"},
                 "equations": {"u": "lap(u) - div(u*grad(V))"},
                 "boundary": {"u": {"left": {"neumann": "-u/2"}, "right": {"neumann": "1.5*u"},
                                    "bottom": {"neumann": 0}, "top": {"neumann": "-2*u"}}},
                 "history": {"u": "exp(V)"}, "exact": {"u": "exp(V)"}, "time": {"end": 0.3}}
        coarse, fine = (self.solve(model, "--set", f"domain.refine={level}")["error"]
                        for level in (1, 2))
        self.assertGreater(math.log2(coarse["final"] / fine["final"]), 1.9)
        self.assertLess(fine["absolute"], 0.004)  # at a corner, where it goes as h^2 log(h)
        flat_at_sides = model | {
            "define": {"V": "cos(pi*x)*cos(pi*y)"}, "boundary": {"u": {"all": {"neumann": 0}}},
            "history": {"u": 1}, "observe": {"total": "integral(u)"}, "solver": {"method": "dp5"}}
        self.assert_close(self.solve(flat_at_sides, ranks=2)["observe"], {"total": 1}, 1e-9)

    def test_strong_drift_through_a_neumann_side_stays_bounded(self):
        model = {"domain": {"mesh": str(ROOT / "meshes/disk.msh")},
                 "equations": {"u": "0.003*lap(u) - dx(u)"},
                 "boundary": {"u": {"rim": {"neumann": 0}}},
                 "history": {"u": "exp(-10*(x^2 + y^2))"}, "time": {"end": 20},
                 "observe": {"left": "maximum(abs(u))"}}
        self.assertLess(self.solve(model, ranks=2)["observe"]["left"], 0.01)

    def test_levels_are_compared_on_each_lip_of_a_slit(self):
        points = [(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1), (1, 0)]
        self.use(meshing.gmsh_text(points, [(0, k, k + 1) for k in range(1, 5)]))
        model = {"domain": {"mesh": "m.msh", "refine": 2}, "equations": {"u": "lap(u)"},
                 "boundary": {"u": {"all": {"neumann": 0}}}, "history": {"u": "y"},
                 "time": {"end": 0.1}}
        result = self.command("converge", model, "--space", "--levels", 3, "--no-output", ranks=2)
        # Near the tip the solution goes as the square root of the distance.
        self.assertAlmostEqual(result["order"], 0.5, delta=0.2)

    def test_zero_neumann_sides_conserve_the_total(self):
        for name, ranks in (("lake", 2), ("tissue", 1), ("sphere", 3)):
            model = {
                "domain": {"mesh": str(ROOT / "meshes" / f"{name}.msh")},
                "equations": {"u": "div((1 + u^2)*grad(u)) + 0.3*lap(u(t - 0.1)^2)"},
                "boundary": None if name == "sphere" else {"u": {"all": {"neumann": 0}}},
                "history": {"u": "random(1)"}, "time": {"end": 0.25},
                "solver": {"method": "dp5"} if name == "lake" else {"method": "exprosenbrock"},
                "observe": {"total": "integral(u)", "spread": "maximum(u) - minimum(u)"}}
            statistics = self.solve(model, ranks=ranks)["statistics"]
            self.assertAlmostEqual(statistics["total"]["max"] / statistics["total"]["min"], 1,
                                   delta=1e-7, msg=name)
            self.assertLess(statistics["spread"]["min"], 0.5)


class Delays(MeshCase):
    def test_every_kind(self):
        self.use(meshing.box(4))
        reads = ["F(t - 0.5 - 0.2*x)", "F(t - 0.5 - 0.1*sin(u))", "F(t - 0.5, x = 1 - y, y = x)",
                 "F(t - 0.3, x = 0.5 + 0.4*sin(u))", "F(t - 0.3, x = 0.2, y = 0.9)",
                 "integral(F(t - r), r, 0, 1)", "mean(F(t - 1))", "F(t/2)"]
        term = " + ".join(f"{read.replace('F', 'u')} - {read.replace('F', 'U')}" for read in reads)
        model = with_rate(linear(), f"lap(u) - 0.2*({term})")
        model["boundary"]["u"]["left"] = {
            "dirichlet": "U + u(t - 1, x = 0.5, y = 0.5) - U(t - 1, x = 0.5, y = 0.5)"}
        for ranks in (1, 3):
            self.assertLess(self.solve(model, *TIGHT, ranks=ranks)["error"]["worst"], 1e-6)

    def test_a_place_that_leaves_the_mesh_ends_the_run(self):
        self.use(meshing.disk(4))
        model = {"domain": {"mesh": "m.msh"}, "history": {"u": 1}, "time": {"end": 2},
                 "equations": {"u": "-u(t - 1, x = t*x, y = t*y)"}}
        result = self.solve(model, ranks=2, code=3)
        self.assertIn("outside the domain", result["message"])
        self.assertAlmostEqual(result["t"], 1, delta=0.1)


class Methods(MeshCase):
    def test_every_stepper_and_engine(self):
        self.use(meshing.box(6))
        fixed = {"imexbdf": "order=3", "oneleg": "scheme=bdf2"}
        for method in ("expadams", "exprosenbrock", "vbdf", "hb", "bdf", "rosw", *fixed):
            words = (["--set", "solver.dt=0.005", "--set", f"solver.{fixed[method]}"]
                     if method in fixed else TIGHT)
            with self.subTest(method):
                error = self.solve(linear(), "-ts_type", method, *words)["error"]["worst"]
                self.assertLess(error, 2e-4 if method in ("oneleg", "bdf") else 1e-5)
        for engine in ("krylov", "shiftinvert", "chebyshev", "dense", "mfn"):
            with self.subTest(engine):
                result = self.solve(linear(), "-ts_type", "expadams", "-phi_type", engine, *TIGHT)
                self.assertLess(result["error"]["worst"], 1e-6)
        self.assert_refused(linear(), "transform", "mesh",
                            words=["-ts_type", "expadams", "-phi_type", "transform"])

    def test_chebyshev_serves_obtuse_cells_without_help(self):
        self.use(meshing.box(40, jitter=0.3))
        for method, ranks, wanted in (("expadams", 2, "fused products"), ("vbdf", 1, "Chebyshev")):
            # Later the steps are so long that a factorisation is cheaper.
            done = self.launch("run", self.path_of(linear()), "--no-output", "-ts_type", method,
                               "-ts_view", "--set", "time.end=0.1", ranks=ranks)
            self.assertIn(wanted, done.stdout)
            self.assertNotRegex(done.stdout, "(?i)krylov|set-ups")
            error = self.solve(linear(), "-ts_type", method, ranks=ranks)["error"]["worst"]
            self.assertLess(error, 1e-4)

    def test_fields_do_not_depend_on_the_ranks(self):
        model = {
            "domain": {"mesh": str(ROOT / "meshes/tissue.msh")},
            "equations": {"u": "0.1*lap(u) - v(t - 0.2)", "v": "0.1*div(u*grad(v)) + dx(u)"},
            "boundary": {"u": {"vessel": {"dirichlet": 1}, "all": {"neumann": 0}},
                         "v": {"all": {"neumann": "-v"}}},
            "history": {"u": "1 + random(3)", "v": "x + 2*y - z"}, "time": {"end": 0.3},
            "solver": {"method": "adams", "order": 2, "dt": 0.001}}
        stored = []
        for ranks in (1, 2, 3):
            self.command("run", model, "--output", f"on-{ranks}", ranks=ranks)
            with h5py.File(self.folder / f"on-{ranks}/fields.h5") as file:
                stored.append([file[name][:] for name in
                               ("mesh/points", "mesh/cells", "fields/v/0", "fields/v/10")])
        for other in stored[1:]:
            for mine, theirs in zip(stored[0], other):
                np.testing.assert_allclose(mine, theirs, rtol=0, atol=1e-12)
        points, cells, first, _ = stored[0]
        np.testing.assert_allclose(first, points @ [1, 2, -1], atol=1e-14)
        volumes = np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]) / 6
        self.assertGreater(volumes.min(), 0)
        self.assertAlmostEqual(volumes.sum(), 4 - math.pi * 0.3**2, delta=0.02)
        grid = xml.parse(self.folder / "on-3/fields.xdmf").find("Domain/Grid/Grid")
        self.assertEqual(grid.find("Topology").get("TopologyType"), "Tetrahedron")
        self.assertEqual(grid.find("Topology/DataItem").get("Dimensions"), f"{len(cells)} 4")
        self.assertEqual(grid.find("Attribute/DataItem").get("Dimensions"), f"{len(points)}")

    def test_more_ranks_than_cells(self):
        self.use(meshing.box(1))
        model = linear() | {"observe": {"size": "integral(1)", "probe": "u(x = 0.5, y = 0.5)/s"}}
        for refine in (0, 2):
            result = self.command("run", model, "--set", f"domain.refine={refine}", *TIGHT, ranks=3)
            self.assertLess(result["error"]["worst"], 1e-6)
            self.assert_close(result["observe"], {"size": 1, "probe": 2.5}, 1e-6)


class Analyses(MeshCase):
    HEAT = {"domain": {"mesh": "m.msh"}, "equations": {"u": "lap(u) - u"}, "history": {"u": 0},
            "time": {"end": 1}}

    def eigenvalue_errors(self, model, wanted, ranks):
        roots = self.command("roots", model, "--count", 9, "--no-output", ranks=ranks)["roots"]
        found = [-1 - root["re"] for root in roots]
        return np.array([min(abs(value - each) for each in found) for value in wanted])

    def test_eigenvalues_of_the_disk_and_the_sphere(self):
        bessel_zeros = np.array([2.404825557695773, 3.831705970207512, 5.135622301840683])
        fixed = self.HEAT | {"boundary": {"u": {"all": {"dirichlet": 0}}}}
        for model, make, sizes, wanted in ((fixed, meshing.disk, (8, 16), bessel_zeros**2),
                                           (self.HEAT, meshing.sphere, (5, 10), np.array([2, 6]))):
            errors = []
            for ranks, size in enumerate(sizes, 1):
                self.use(make(size))
                errors.append(self.eigenvalue_errors(model, wanted, ranks))
            np.testing.assert_array_less(errors[1], 0.01 * wanted)
            self.assertAlmostEqual(math.log2(errors[0][-1] / errors[1][-1]), 2, delta=0.2)

    def test_threshold_step_bound_and_sweep(self):
        self.use(meshing.disk(3))
        # The constant mode is Hayes's equation, which loses stability at k = pi/2.
        model = self.HEAT | {"parameters": {"k": 1}, "equations": {"u": "lap(u) - k*u(t - 1)"},
                             "boundary": {"u": {"all": {"neumann": 0}}}}
        found = self.command("roots", model, "--threshold", "k=1:2", "--no-output")["threshold"]
        self.assert_close(found, {"value": math.pi / 2, "frequency": math.pi / 2}, 1e-6)
        runs = self.command("sweep", model, "--vary", "k=1:2:2", "--roots", "--no-output",
                            ranks=2)["runs"]
        self.assertEqual([run["stable"] for run in runs], [True, False])
        damped = model | {"equations": {"u": "lap(u) - 4*u - k*u(t - 1)"}}
        self.assertAlmostEqual(self.command("stepsize", damped, "--no-output")["radius"], 0.25)
