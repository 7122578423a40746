"""PETSc's options may change what a run costs, but not spoil its result or act unseen."""

import json
import os
import re
from unittest import mock

import manufactured
from harness import DECAY, ROD, Case

# Mirror points at the sides make its matrix unsymmetric.
HEAT = ROD | {"equations": {"u": "lap(u) - u(t - 1)"}, "boundary": {"u": {"all": {"neumann": 0}}},
              "history": {"u": "exp(x)"}, "time": {"end": 0.5},
              "observe": {"end": "u(x = 0)"}}
PLATE = {"domain": {"x": [0, 1], "y": [0, 1], "cells": 32},
         "equations": {"u": "0.01*lap(u) + u*(1 - u(t - 1))"},
         "boundary": {"u": {"all": {"neumann": 0}}}, "history": {"u": "0.5 + 0.4*cos(pi*x)"},
         "time": {"end": 0.2}, "observe": {"corner": "u(x = 0, y = 0)"}}


class UnusedOptions(Case):
    def test_a_misspelt_option_of_the_file_is_named_by_a_study_of_many_runs(self):
        path = self.path_of(DECAY | {"solver": {"options": "-ts_rtl 1e-3"}})
        for command, flag in (("converge", "--levels=3"), ("sweep", "--vary=time.end=1:2:2")):
            done = self.launch(command, path, flag, "--no-output")
            self.assertEqual(done.stderr.count("m.toml:8: the option -ts_rtl is not used"), 1)


class TrueResidual(Case):
    def test_a_solver_that_reports_a_wrong_solution_is_mended(self):
        cholesky = ("-pc_type", "cholesky")
        one_sweep = ("-ksp_type", "preonly", "-pc_type", "jacobi")
        for method, choices, ranks in (
                (("imexbdf",), (cholesky, ("-pc_type", "icc"),
                                ("-ksp_diagonal_scale", *one_sweep)), 1),
                (("expadams", "-phi_type", "shiftinvert"), (cholesky,), 1),
                (("rosw",), (cholesky, (*cholesky, "-snes_ksp_ew")), 1),
                (("oneleg", "-snes_type", "ksponly"), (one_sweep,), 2)):
            words = ("-ts_dt", 0.05, "-ts_type", *method)
            wanted = self.solve(HEAT, *words)["observe"]
            for choice in choices:
                with self.subTest(method=method, choice=choice):
                    found = self.solve(HEAT, *words, *choice, ranks=ranks)["observe"]
                    self.assert_close(found, wanted, 1e-7)

    def test_a_short_update_ends_only_newtons_method(self):
        model = HEAT | {"equations": {"u": "0.1*lap(u) + 2*u*(1 - u(t - 0.2))"}}
        words = ("-ts_type", "oneleg", "-ts_dt", 0.01)
        self.assert_close(self.solve(model, *words, "-snes_type", "qn")["observe"],
                          self.solve(model, *words)["observe"], 1e-7)
        self.assert_refused(model, "another system",
                            words=[*words, "-snes_type", "ksptransposeonly"])

    def test_one_that_cannot_be_mended_ends_the_run(self):
        for method in ("imexbdf", "oneleg", "rosw"):
            failure = self.solve(HEAT, "-ts_type", method, "-ts_dt", 0.05, "-pc_type", "none",
                                 "-ksp_convergence_test", "skip", "-ksp_max_it", 2, code=3)
            self.assertIn("leaves a large residual", failure["message"])

    def test_roots_are_those_of_the_default_solver(self):
        wanted = self.command("roots", HEAT, "--no-output")["roots"][0]
        found = self.command("roots", HEAT, "--no-output", "-ksp_type", "preonly",
                             "-pc_type", "jacobi")["roots"][0]
        self.assert_close(found, {"re": wanted["re"], "im": wanted["im"]}, 1e-8)


class Choice(Case):
    def test_only_options_that_tune_a_solver_replace_that_of_vbdf(self):
        plain, _ = self.view(PLATE, "-ts_type", "vbdf")
        result, text = self.view(PLATE, "-ts_type", "vbdf", "-options_left", "-own", 3,
                                 "-ksp_monitor", "-ksp_view", "-ksp_converged_reason",
                                 "-pc_tpye", "lu", "-sub_pc_tpye", "lu", "-snes_rtol", 0.1)
        self.assertNotIn("with lu", text)
        self.assertEqual(result["observe"], plain["observe"])
        for option in (("-ksp_rtol", 1e-4), ("-pc_factor_mat_ordering_type", "nd")):
            self.assertIn("with lu", self.view(PLATE, "-ts_type", "vbdf", *option)[1])

    def test_a_chain_of_fields_fills_in_alike_whichever_way_it_runs(self):
        fills, results = [], []
        for step in (1, -1):
            names = [f"u{step * i % 60}" for i in range(61)]
            model = {"domain": {"x": [0, 1], "cells": 16}, "time": {"end": 0.02},
                     "equations": dict(sorted(
                         ((u, f"lap({u}) + 9*({v} - {u})") for u, v in zip(names, names[1:])),
                         key=lambda item: int(item[0][1:]))),
                     "boundary": {u: {"all": {"neumann": 0}} for u in names},
                     "history": {u: "2 + cos(pi*x)" for u in names} | {names[1]: 3},
                     "observe": {"next": "u0(x = 1)"}}
            result, text = self.view(model, "-ts_type", "imexbdf", "-ts_dt", 0.002, "-ksp_view")
            fills.append(float(re.search(r"needed ([\d.]+)", text)[1]))
            results.append(result["observe"])
        self.assertLess(max(fills), 1.3 * min(fills))
        self.assert_close(*results, 1e-10)

    def test_the_preconditioner_follows_steps_that_grow(self):
        model = manufactured.cube([40, 12, 10], 1000)
        for words in (("vbdf", "-ksp_rtol", 1e-3), ("bdf",), ("vbdf", "-pc_type", "gamg")):
            result, text = self.view(model, "-ts_rtol", 1e-3, "-ts_dt", 1e-8, "-ts_type", *words,
                                     "-ksp_converged_reason")
            self.assertRegex(text, "gmres with (ga)?mg")
            self.assertLess(max(map(int, re.findall(r"iterations (\d+)", text))), 40)
            self.assertLess(result["error"]["worst"], 5e-3)

    def test_multigrid_smoothers_follow_a_stiffness_that_sets_in(self):
        model = PLATE | {"domain": {"x": [0, 1], "y": [0, 1], "cells": 128},
                         "boundary": {"u": {"all": {"dirichlet": 0}}}, "time": {"end": 1.5},
                         "equations": {"u": "0.01*lap(u) + 2*u*(1 - u(t - 1))"},
                         "history": {"u": "0.5*sin(pi*x)*sin(pi*y)*(1 + 0.5*x*y)"}}
        _, text = self.view(model, "-ts_type", "vbdf", "-ts_rtol", 1e-5, "-pc_type", "gamg",
                            "-ksp_max_it", 50, "-ksp_converged_reason")
        self.assertLess(max(map(int, re.findall(r"iterations (\d+)", text))), 15)


def numbers_in(matlab_file):
    return [float(line) for line in matlab_file.read_text().splitlines()
            if re.fullmatch(r"[-+.\de]+", line.strip())]


class GridOfTheSolver(Case):
    PAIR = PLATE | {"domain": {"x": [0, 1], "y": [0, 1], "cells": 16, "periodic": ["y"]},
                    "equations": {"u": "lap(u) + u*(1 - v(t - 1))", "v": "lap(v) + 5*(u - v)"},
                    "boundary": {"u": {"all": {"neumann": 0}}, "v": {"all": {"dirichlet": 0}}},
                    "history": {"u": "0.5 + 0.4*cos(pi*x)*cos(2*pi*y)", "v": "sin(pi*x)"}}

    def iterations(self, text):
        return max(map(int, re.findall(r"iterations (\d+)", text)))

    def test_multigrid_gives_the_solution_of_factors(self):
        for method, ranks in ((("imexbdf",), 1), (("oneleg",), 2), (("bdf",), 3),
                              (("expadams", "-phi_type", "shiftinvert"), 1)):
            with self.subTest(method=method):
                words = ("-ts_dt", 0.05, "-ts_type", *method)
                found = self.solve(self.PAIR, *words, "-pc_type", "mg", ranks=ranks)
                self.assert_close(found["observe"], self.solve(self.PAIR, *words)["observe"], 1e-7)

    def test_its_iterations_do_not_grow_with_the_cells(self):
        for doublings in (0, 2):
            result, text = self.view(self.PAIR, "-ts_type", "imexbdf", "-ts_dt", 0.05, "-pc_type",
                                     "mg", "-da_refine", doublings, "-ksp_converged_reason",
                                     "-ksp_view")
            cells = 16 << doublings
            self.assertEqual(result["unknowns"], 2 * cells * (cells + 1))
            self.assertIn(f"levels={4 + doublings}", text)
            self.assertLess(self.iterations(text), 12)

    def test_the_default_suits_the_grid_and_the_drift(self):
        words = ("-ts_type", "imexbdf", "-ts_dt", 0.5, "-ts_error_if_far_off", 0)
        for cells, drift, preconditioner in ((80, 0, "mg"), (79, 0, "gamg"), (80, 150, "bjacobi")):
            model = PLATE | {"domain": {"x": [0, 1], "y": [0, 1], "cells": cells},
                             "equations": {"u": f"lap(u) - {drift}*(dx(u) + dy(u)) - u(t - 1)"}}
            result, text = self.view(model, *words, ranks=2)
            self.assertIn(f"gmres with {preconditioner},", text)
            self.assert_close(result["observe"], self.solve(model, *words)["observe"], 1e-7)

    def test_each_format_gives_the_same_solution(self):
        for method, ranks in (("vbdf", 1), ("oneleg", 2), ("bdf", 1)):
            steps = ("-ts_rtol", 1e-7) if method == "vbdf" else ("-ts_dt", 0.1)
            words = ("-ts_type", method, *steps)
            usual = self.solve(self.PAIR, *words)["observe"]
            for kind in ("baij", "sell"):
                with self.subTest(method=method, kind=kind):
                    result, text = self.view(self.PAIR, *words, "-dm_mat_type", kind, "-ksp_view",
                                             ranks=ranks)
                    self.assertRegex(text, f"type: (seq|mpi){kind}")
                    self.assert_close(result["observe"], usual, 1e-6)
        self.assertIn("cols=544, bs=2", self.view(self.PAIR, *words, "-ksp_view")[1])
        self.assert_refused(self.PAIR, "-dm_mat_type must be", words=("-dm_mat_type", "sbaij"))
        self.assert_refused(self.PAIR, "must be aij for multigrid",
                            words=("-dm_mat_type", "baij", "-pc_type", "mg"))

    def test_newtons_method_sees_the_grid(self):
        for method in ("oneleg", "beuler"):
            words = ("-ts_type", method, "-ts_dt", 0.1)
            seen = []
            for ranks in (1, 2):
                self.solve(self.PAIR, *words, "-da_processors_x", ranks, "-snes_view_solution",
                           "ascii:newton:ascii_matlab", ranks=ranks)
                seen.append(numbers_in(self.folder / "newton"))
            self.assertEqual(len(seen[0]), 544)
            self.assertLess(max(abs(a - b) for a, b in zip(*seen)), 1e-8)
            self.assert_refused(self.PAIR, "other grids", words=(*words, "-snes_grid_sequence", 1))

    def test_the_grid_is_viewed(self):
        _, text = self.view(self.PAIR, "-dm_view", "-da_processors_y", 2, ranks=2)
        self.assertEqual(text.count("[0] M 17 N 16 m 1 n 2 w 2"), 1)
        self.assert_refused(DECAY, "-dm_view needs a domain", words=("-dm_view",))

    def test_levels_that_the_grid_lacks_are_refused(self):
        words = ("-pc_type", "mg", "-pc_mg_levels", 5)
        self.assert_refused(self.PAIR, "at most 4", words=words)
        self.assert_refused(DECAY, "use gamg", words=("-ts_type", "vbdf", *words))

    def test_a_split_knows_the_names_of_the_unknowns(self):
        words = ("-ts_type", "imexbdf", "-ts_dt", 0.05)
        result, text = self.view(self.PAIR, *words, "-pc_type", "fieldsplit", "-ksp_view",
                                 "-fieldsplit_v_pc_type", "mg", "-fieldsplit_v_pc_mg_levels", 2)
        self.assertRegex(text, r"PC Object: \(\w*fieldsplit_v_\).*\n *type: mg")
        self.assert_close(result["observe"], self.solve(self.PAIR, *words)["observe"], 1e-7)

    def test_a_split_needs_no_grid(self):
        model = DECAY | {"equations": {"u": "-u(t - 1) - 3*v", "v": "u - 20*v"},
                         "history": {"u": 1, "v": 0}}
        words = ("-ts_type", "imexbdf", "-ts_dt", 0.05)
        self.assert_close(self.solve(model, *words, "-pc_type", "fieldsplit")["observe"],
                          self.solve(model, *words)["observe"], 1e-7)

    def test_refinement_multiplies_cells_however_they_are_written(self):
        model = PLATE | {"parameters": {"n": 3},
                         "domain": {"x": [0, 1], "y": [0, 1], "cells": ["n + 1", 3]}}
        self.assertEqual(self.solve(model, "-da_refine", 2)["space"]["cells"], [16, 12])
        self.assert_refused(PLATE | {"domain": {"x": [0, 1], "y": [0, 1]}}, "domain.cells",
                            words=("-da_refine", 1))


class Adaptivity(Case):
    METHODS = ("expadams", "vbdf", "hb", "dp5")
    # The rate has a sharp bend at t = 0.5, which no method foresees.
    BEND = DECAY | {"equations": {"u": "-u(t - 1)*sqrt(1e-6 + (u - 0.5)^2) - 1"},
                    "time": {"end": 0.9}}

    def attempts(self, *words):
        result, text = self.view(self.BEND, "-ts_adapt_monitor", *words)
        found = re.findall(r"TSAdapt \w+ step \d+ (\w+) t=\S+ \+ (\S+): (.*)", text)
        return result, [(verdict == "accepted", float(h), why) for verdict, h, why in found]

    def test_the_monitor_has_a_line_for_each_attempt_and_changes_nothing(self):
        for method in self.METHODS:
            result, attempts = self.attempts("-ts_type", method, "-ts_rtol", 1e-9)
            failures = [why for passed, _, why in attempts if not passed]
            self.assertEqual(len(attempts), result["steps"] + result["rejected"])
            self.assertEqual(len(failures), result["rejected"])
            self.assertGreaterEqual(float(re.search(r"error is (\S+)", failures[0])[1]), 1)
            plain = self.solve(self.BEND, "-ts_type", method, "-ts_rtol", 1e-9)
            self.assertEqual(result["observe"], plain["observe"])

    def test_a_clip_bounds_the_ratio_of_steps(self):
        for method in self.METHODS:
            _, attempts = self.attempts("-ts_type", method, "-ts_rtol", 1e-9,
                                        "-ts_adapt_clip", "0.8,1.1")
            # The last two share what is left of the run.
            steps = [h for _, h, _ in attempts[:-2]]
            ratios = [after / before for before, after in zip(steps, steps[1:])]
            self.assertAlmostEqual(max(ratios), 1.1, delta=0.002)
            self.assertGreater(min(ratios), 0.798)

    def test_more_safety_takes_more_steps_to_the_same_solution(self):
        for method in self.METHODS:
            bold, wary = (self.solve(self.BEND, "-ts_type", method, "-ts_rtol", 1e-10,
                                     "-ts_adapt_safety", safety) for safety in (1, 0.4))
            self.assertGreater(wary["steps"], 1.2 * bold["steps"])
            self.assert_close(wary["observe"], bold["observe"], 1e-6)

    def test_a_limit_ends_the_run_and_lets_no_poor_step_pass(self):
        for method in (*self.METHODS, "rk", "bdf"):
            for option, value in (("-ts_adapt_dt_min", 0.02), ("-ts_max_reject", 0)):
                failure = self.solve(self.BEND, "-ts_type", method, "-ts_rtol", 1e-9, option,
                                     value, code=3)
                self.assertIn(option, failure["message"])

    def test_bad_limits_are_refused(self):
        for option, value in (("-ts_adapt_clip", 2), ("-ts_adapt_clip", "1.5,0.5"),
                              ("-ts_adapt_safety", 1.5), ("-ts_adapt_dt_min", -1)):
            self.assert_refused(DECAY, option, words=(option, value))

    def test_help_lists_them(self):
        self.assertIn("-ts_adapt_clip", self.launch("run", "-help").stdout)


class PetscMethods(Case):
    def test_rosenbrock_schemes_with_a_stage_before_the_step_converge(self):
        for scheme in ("4l", "grk4t", "shamp4", "veldd4"):
            coarse, fine = (
                abs(self.solve(DECAY, "-ts_type", "rosw", "-ts_rosw_type", scheme,
                               "-ts_dt", dt)["observe"]["u"] + 19 / 48) for dt in (0.01, 0.001))
            self.assertLess(fine, min(coarse / 8, 1e-3))

    def test_rejections_by_petsc_are_counted(self):
        model = DECAY | {"equations": {"u": "-2000*(u - cos(t))"}, "time": {"end": 1}}
        result, text = self.view(model, "-ts_type", "rk", "-ts_rtol", 1e-3, "-ts_dt", 0.05,
                                 "-ts_adapt_monitor", "-ts_max_reject", 100)
        # The first step is taken twice, once to try the options.
        by_petsc = len(re.findall(r"TSAdapt.* step +[1-9]\d* rejected", text))
        self.assertGreater(by_petsc, 2)
        self.assertGreaterEqual(result["rejected"], by_petsc)

    def test_a_monitor_that_would_never_run_is_not_used(self):
        done = self.launch("run", self.path_of(DECAY), "--no-output", "-ts_type", "rk",
                           "-ts_monitor_envelope")
        self.assertIn("-ts_monitor_envelope is not used", done.stderr)


class Solutions(Case):
    def test_every_state_is_shown_in_the_order_of_the_grid(self):
        model = {"domain": {"x": [0, 1], "y": [0, 1], "cells": [5, 2]}, "time": {"end": 0.5},
                 "equations": {"u": "u(t - 1)"}, "history": {"u": "x + 10*y"}}
        start = [i / 5 + 5 * j for j in range(3) for i in range(6)]
        # The third rank is idle, so that there is no DM.
        for method, ranks in (("expadams", 1), ("rk", 2), ("dp5", 3)):
            self.solve(model, "-ts_type", method, "-ts_dt", 0.0625, "-ts_monitor_solution",
                       "ascii:states:ascii_matlab", ranks=ranks)
            shown = numbers_in(self.folder / "states")
            exact = [u * (1 + step / 16) for step in range(9) for u in start]
            self.assertEqual(len(shown), len(exact))
            self.assertLess(max(abs(a - b) for a, b in zip(shown, exact)), 1e-12)

    def test_a_file_that_cannot_be_written_is_named_on_all_ranks(self):
        done = self.launch("run", self.path_of(PLATE), "--no-output", "-ts_monitor_solution",
                           "ascii:nowhere/states", ranks=2)
        self.assertEqual(done.returncode, 2)
        self.assertRegex(done.stderr, "-ts_monitor_solution fails: .*nowhere/states")


class Records(Case):
    def test_the_stored_model_has_the_options_of_inner_solvers(self):
        self.command("run", ROD, "--output", "out", "-ts_type", "imexbdf", "-ts_dt", 0.5,
                     "-pc_type", "bjacobi", "-sub_pc_type", "sor", "-mg_levels_ksp_max_it", 3,
                     "-sub_ksp_view")
        stored = (self.folder / "out/model.toml").read_text()
        for option in ("-pc_type bjacobi", "-sub_pc_type sor", "-mg_levels_ksp_max_it 3"):
            self.assertIn(option, stored)
        self.assertNotIn("view", stored)

    def test_options_from_a_file_or_a_variable_are_announced(self):
        (self.folder / ".petscrc").write_text("-ts_type dp5\n")
        result, text = self.view(DECAY)
        self.assertEqual(result["method"], "dp5")
        self.assertIn("warning: PETSc adds the options in .petscrc", text)
        with mock.patch.dict(os.environ, PETSC_OPTIONS="-ts_type rk"):
            result, text = self.view(DECAY, "-skip_petscrc")
        self.assertEqual(result["method"], "rk")
        self.assertIn("warning: the variable PETSC_OPTIONS adds the options -ts_type rk", text)
        self.assertNotIn(".petscrc", text)

    def test_nothing_that_petsc_prints_gets_into_the_json(self):
        done = self.launch("run", self.path_of(DECAY), "--no-output", "--json", "-info",
                           "-log_view", "-options_view", ranks=2)
        self.assertEqual(json.loads(done.stdout)["status"], "ok")
        self.assertIn("PetscInitialize", done.stderr)
