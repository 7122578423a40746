"""Methods from shared libraries: examples/etdrk4.cpp, and those in plugins/."""

import math
import shutil

from harness import BUILD, DECAY, ROD, Case, launcher

ETDRK4 = BUILD / "examples/etdrk4.so"
BUILT = BUILD / "tests/drivers"
BOTH = ("--plugin", ETDRK4, "--plugin", BUILT / "methods.so")

# Differences are exact on a parabola, so all error is that of the steps.
EXACT = "(1 + x^2)*cos(3*t)"
MOVING = {
    "parameters": {"D": 0.02},
    "domain": {"x": [0, 1], "cells": 12},
    "equations": {"u": f"D*lap(u) - u^2 + u(t - 0.37) + ({EXACT})^2 - 2*D*cos(3*t)"
                       " - (1 + x^2)*(3*sin(3*t) + cos(3*(t - 0.37)))"},
    "boundary": {"u": {"all": {"dirichlet": EXACT}}},
    "history": {"u": EXACT},
    "exact": {"u": EXACT},
    "time": {"end": 1.11},
    "observe": {"centre": "u(x = 0.5)"},
}
SQUARE = ROD | {"domain": {"x": [0, 1], "y": [0, 1], "cells": 128},
                "history": {"u": "sin(pi*x)*sin(pi*y)"}, "time": {"end": 0.4},
                "observe": {"centre": "u(x = 0.4, y = 0.5)"}}


class Orders(Case):
    def order(self, method, *words, step=0.37 / 16, ranks=1):
        coarse, fine = (self.solve(MOVING, *BOTH, "-ts_type", method, "-ts_dt", dt, *words,
                                   ranks=ranks)["error"]["worst"] for dt in (step, step / 2))
        return math.log2(coarse / fine)

    def test_etdrk4_has_order_4_with_a_delay_and_moving_data(self):
        for engine in ("transform", "krylov"):
            for ranks in (1, 2):
                with self.subTest(engine=engine, ranks=ranks):
                    self.assertAlmostEqual(self.order("etdrk4", "-phi_type", engine, ranks=ranks),
                                           4, delta=0.3)

    def test_etdrk4_keeps_order_3_where_the_moving_data_is_stiff(self):
        self.assertGreater(self.order("etdrk4", "--set", "D=1", "--set", "domain.cells=200"), 2.8)

    def test_the_small_methods_have_order_2(self):
        for method in ("sdirk2", "bdf2", "adams2", "euler2"):
            self.assertAlmostEqual(self.order(method, step=0.37 / 32), 2, delta=0.2, msg=method)

    def test_an_option_reaches_its_method(self):
        self.assertAlmostEqual(self.order("sdirk2", "-ts_sdirk2_gamma", 0.8, step=0.37 / 64), 1,
                               delta=0.2)

    def test_etdrk4_agrees_with_expadams_where_transforms_are_fused_with_g(self):
        found, engine = self.view(SQUARE, *BOTH, "-ts_type", "etdrk4", "-ts_dt", 0.05)
        self.assertIn("phi engine: transform", engine)
        self.assert_close(found["observe"], self.solve(SQUARE, "-ts_rtol", 1e-9)["observe"], 1e-7)

    def test_a_rank_may_have_no_entries(self):
        model = DECAY | {"observe": {"end": "u"}}
        found = self.solve(model, *BOTH, "-ts_type", "etdrk4", "-ts_dt", 0.1, ranks=2)
        self.assertAlmostEqual(found["observe"]["end"], -19 / 48, delta=1e-12)


class Calls(Case):
    def audit(self, *words, model=MOVING, ranks=1):
        return self.view(model, *BOTH, "--set", "time.end=0.05", "-ts_type", "audit", "-ts_dt",
                         0.01, *words, ranks=ranks)[1]

    def test_each_shift_is_set_up_once(self):
        view = self.audit(ranks=2)
        self.assertIn("shifted solvers: 3, with 3 set-ups", view)
        self.assertNotIn("not used", view)

    def test_more_shifts_and_weights_than_are_kept_still_serve(self):
        self.assertIn("shifted solvers: 8,", self.audit("-ts_audit_shifts", 12))

    def test_a_solve_has_the_terms_that_the_jacobian_matrix_lacks(self):
        for term in ("", " - 5*u*mean(u)"):
            model = MOVING | {"equations": {"u": MOVING["equations"]["u"] + term}}
            view = self.audit("-ts_audit_matrix", "jacobian", "-ts_audit_phi", "no", model=model)
            self.assertIn("shifted solvers: 3, with 15 set-ups", view)

    def test_a_tolerance_bounds_the_error(self):
        loose, tight = (self.solve(MOVING, *BOTH, "-ts_type", "sdirk2", "-ts_rtol", rtol)
                        ["error"]["worst"] for rtol in (1e-3, 1e-4))
        self.assertLess(loose, 10 * 1e-3)
        self.assertAlmostEqual(math.log10(loose / tight), 1, delta=0.2)

    def test_a_failed_solve_ends_fixed_steps_and_shortens_adaptive_ones(self):
        words = (*BOTH, "-ts_type", "sdirk2", "-snes_max_it", 1, "-snes_rtol", 1e-6)
        done = self.launch("run", self.path_of(MOVING), "--no-output", *words, "-ts_dt", 0.1)
        self.assertEqual(done.returncode, 3)
        self.assertIn("Newton's method ends with DIVERGED_MAX_IT", done.stderr)
        found = self.solve(MOVING, *words, "-ts_rtol", 1e-2, "--set", "time.end=0.2")
        self.assertGreater(found["rejected"], 0)
        self.assertLess(found["error"]["worst"], 1e-4)

    def test_options_are_listed_and_checked(self):
        self.assertRegex(self.launch("run", "-help", *BOTH).stdout,
                         r"(?s)etdrk4 +Krogstad.*-ts_sdirk2_gamma +the diagonal entry \(0\.29")
        self.assert_refused(MOVING, "-ts_sdirk2_gamma must be positive",
                            words=(*BOTH, "-ts_type", "sdirk2", "-ts_sdirk2_gamma", 0))

    def test_modes_need_an_exponent(self):
        self.assert_refused(MOVING, "careless calls u_modes without a Method::exponent",
                            words=(*BOTH, "--no-output", "-ts_type", "careless", "-ts_dt", 0.1))


class Restarts(Case):
    def stop_early(self, method):
        words = (*BOTH, "-ts_type", method, "-ts_dt", 0.02)
        self.command("run", MOVING, *words, "--output", method, "-ts_max_steps", 27, code=3)
        return words

    def test_memory_lasts_onto_other_ranks(self):
        for method in ("bdf2", "adams2"):
            words = self.stop_early(method)
            found = self.command("run", MOVING, *words, "--restart", method, ranks=2)
            self.assert_close(found["observe"], self.solve(MOVING, *words)["observe"], 1e-10)

    def test_a_missing_plugin_is_named(self):
        self.stop_early("etdrk4")
        for model in (self.folder / "etdrk4/model.toml", MOVING):
            self.assert_refused(model, "'etdrk4'", "--plugin", words=("--restart", "etdrk4"))
        self.command("run", MOVING, "--restart", "etdrk4", "-ts_type", "expadams")


class Loading(Case):
    def test_other_commands_take_a_plugin(self):
        shutil.copy(ETDRK4, self.folder)
        words = ("--plugin", "etdrk4.so", "--plugin", "./etdrk4.so", "-ts_type", "etdrk4",
                 "-ts_dt", 0.05)
        self.assertIn("etdrk4", self.launch("check", self.path_of(MOVING), *words).stdout)
        self.assertEqual(self.command("converge", MOVING, "--no-output", *words)["method"],
                         "etdrk4")
        self.command("sweep", MOVING, "--no-output", "--vary", "D=0.01:0.02:2", *words)

    def test_each_bad_file_has_its_message(self):
        shutil.copy(ETDRK4, self.folder / "copy.so")
        (self.folder / "cut.so").write_bytes(ETDRK4.read_bytes()[:5000])
        for file, cause in (("missing.so", "no such file"), ("m.toml", "no shared library"),
                            (BUILT / "no_plugin.so", "has no TARRY_PLUGIN"),
                            (BUILT / "other_version.so", "built for tarry 0.999"),
                            ("cut.so", "is cut short"),
                            ("copy.so", "'etdrk4': the name is empty or taken")):
            self.assert_refused(ROD, f"{file}: cannot load this plug-in: ", cause,
                                words=("--plugin", ETDRK4, "--plugin", file))

    def test_the_headers_have_the_version_of_the_program(self):
        version = self.launch("--version").stdout.split()[1].rpartition(".")[0]
        self.assert_refused(ROD, f"with the headers of {version}\n",
                            words=("--plugin", BUILT / "other_version.so"))

    def test_a_fault_on_one_rank_ends_all(self):
        run = ("run", self.path_of(ROD), "--plugin")
        for file, cause in (("missing.so", "no such file"), (BUILT / "methods.so", "not those")):
            done = self.launch("-n", 1, BUILD / "tarry", *run, ETDRK4, ":", "-n", 1,
                               BUILD / "tarry", *run, file, program=shutil.which(launcher(2)[0]))
            self.assertEqual((done.returncode, len(done.stderr.splitlines())), (2, 1), done.stderr)
            self.assertRegex(done.stderr, f"on rank 1: .*{cause}")
