"""Each method against published errors, separately computed ones, and exact solutions."""

import csv
import math

import manufactured
from harness import EXAMPLES, FINE_ROD, ROD, Case

PAPERS = EXAMPLES / "papers"
TWO_STEP = "twostep:0.5,0.75"
# Lets an unstable run end well, so that its growth can be measured.
UNCHECKED = ("-ts_error_if_far_off", 0)


def fixed(method, order, dt):
    return "-ts_type", method, "-ts_order", order, "-ts_dt", dt


def one_leg(scheme, dt):
    return "-ts_type", "oneleg", "-ts_oneleg_scheme", scheme, "-ts_dt", dt


def scalar(rate, history, end, **tables):
    return {"equations": {"u": rate}, "history": {"u": history}, "time": {"end": end}} | tables


class MethodCase(Case):
    def assert_near(self, found, wanted, share):
        self.assertAlmostEqual(found, wanted, delta=share * abs(wanted))

    def worst(self, model, *words, **settings):
        return self.solve(model, *words, **settings)["error"]["worst"]

    def largest_at_steps(self, model, observation, dt, *words, **settings):
        self.command("run", model, "--output", "out", "--overwrite", "--set", f"output.every={dt}",
                     *words, **settings)
        with open(self.folder / "out/observations.csv", newline="") as file:
            return max(float(row[observation]) for row in csv.DictReader(file))


class Exponential(MethodCase):
    # The examples' errors hardly depend on the grid, and a coarse one spares Krylov's time.
    COARSE = ("--set", "domain.cells=25")

    def test_rosenbrock_on_example_1(self):
        for order, error, ranks in ((2, 1.100e-4, 1), (3, 1.600e-6, 1), (4, 2.754e-8, 2),
                                    (5, 5.165e-10, 1)):
            result = self.solve(PAPERS / "zhan-1.toml", *fixed("exprosenbrock", order, 0.025),
                                *self.COARSE, ranks=ranks)
            self.assert_near(result["error"]["final"], error, 0.01)

    def test_example_2_with_steps_that_do_and_do_not_divide_the_delay(self):
        for method, order, dt, error in (("exprosenbrock", 5, 0.025, 2.052e-8),
                                         ("exprosenbrock", 5, 15 / 614, 1.825e-8),
                                         ("expadams", 4, 15 / 614, 1.836e-6)):
            found = self.largest_at_steps(PAPERS / "zhan-2.toml", "relative_error", dt,
                                          *fixed(method, order, dt), *self.COARSE)
            self.assert_near(found, error, 0.01)

    def test_rosenbrock_across_the_breaking_points_of_two_delays(self):
        model = scalar("-u - 2*u(t - 1) + u(t - 1/sqrt(2))/2", 1, 5)
        for ranks in (1, 3):
            result = self.solve(model, *fixed("exprosenbrock", 5, 0.0075), ranks=ranks)
            self.assert_close(result["observe"], {"u": -0.339114195697}, 5e-10)

    def test_rosenbrock_with_a_tolerance(self):
        result = self.solve(PAPERS / "zhan-2.toml", "-ts_type", "exprosenbrock", "-ts_rtol", 1e-8,
                            "-ts_atol", 1e-8, *self.COARSE)
        self.assertLess(result["error"]["worst"], 1e-7)
        self.assertLess(result["steps"], 900)

    def test_rosenbrock_takes_long_steps_through_stiff_nonlinear_diffusion(self):
        result = self.solve(manufactured.porous(40, 1), "-ts_type", "exprosenbrock")
        self.assertLess(result["error"]["worst"], 1e-6)
        self.assertLess(result["steps"], 100)

    def test_classical_adams_holds_only_below_its_step_limit(self):
        # With two steps the limit is 1 over the largest eigenvalue, which is 390.2 here.
        words = (PAPERS / "zhan-1.toml", "--set", "domain.cells=10")
        self.assertLess(self.solve(*words, *fixed("adams", 2, 0.99 / 390.2))["error"]["final"],
                        1e-6)
        unstable = self.solve(*words, *fixed("adams", 2, 1.02 / 390.2), *UNCHECKED)
        self.assertGreater(unstable["error"]["final"], 1)


class Imex(MethodCase):
    DIRECT = ("-ts_imexbdf_variant", "direct")

    def test_the_published_tables(self):
        for example, order, dt, errors in (
                (1, 2, 0.05, (5.0196e-2, 4.9934e-2, 6.8529e-2, 5.1666e-2)),
                (1, 2, 0.25, (1.3483e21,) * 4),
                (1, 3, 0.5, (4.5553e119, 4.5553e119, 4.5718e119, 4.5553e119)),
                (2, 2, 0.5, (1.4315e-2, 9.9801e-3, 7.7264e2)),
                (2, 2, 0.05, (2.1457e-4, 1.4179e-4, 9.8392e-6)),
                (2, 3, 0.05, (5.9368e-6, 3.6030e-6, 7.0573e-7))):
            found = self.solve(PAPERS / f"imex-{example}.toml", *fixed("imexbdf", order, dt),
                               *(UNCHECKED if max(errors) > 1 else ()))
            for component, error in enumerate(errors, 1):
                self.assert_near(found["observe"][f"error_{component}"], error, 2e-4)

    def test_the_linear_pair(self):
        for order, steps, error, ranks in ((2, 10, 1.2562e-3, 3), (3, 20, 2.8383e-5, 1),
                                           (3, 1280, 2.8775e-6, 1)):
            result = self.solve(PAPERS / "imex-3.toml", "-ts_smooth_start",
                                *fixed("imexbdf", order, math.pi / 2 / steps), ranks=ranks)
            self.assert_near(result["error"]["absolute"], error, 2e-4)

    def test_delayed_burgers(self):
        for order, centre, ranks in ((2, 0.25817261236, 2), (3, 0.25817248896, 1)):
            result = self.solve(PAPERS / "imex-4.toml", *fixed("imexbdf", order, 0.1), ranks=ranks)
            self.assert_close(result["observe"], {"centre": centre}, 2e-9)
        result = self.solve(PAPERS / "imex-4.toml", *fixed("imexbdf", 3, 0.005))
        self.assert_close(result["observe"], {"left": 0.18206923255, "centre": 0.2581724683,
                                              "right": 0.19144519003}, 1e-10)

    def test_a_kink_costs_order_only_with_back_values_from_the_history(self):
        model = scalar("-2*u - u(t - 1)", 1, 3)
        exact = -1 / 8 + 15 / 8 * math.exp(-2) - 15 / 4 * math.exp(-4) + 3 / 2 * math.exp(-6)

        def error(order, *words):
            result = self.solve(model, *fixed("imexbdf", order, 1 / 320), *words)
            return abs(result["observe"]["u"] - exact)

        self.assert_near(error(2), 3.2538e-6, 1e-3)
        self.assertLess(error(3), 3e-8)
        self.assert_near(error(3, "-ts_smooth_start"), 1.5695e-4, 1e-3)

    def test_the_direct_variant(self):
        result = self.solve(PAPERS / "imex-2.toml", *fixed("imexbdf", 2, 0.05), *self.DIRECT)
        self.assert_near(result["error"]["absolute"], 1.9162e-5, 2e-4)
        for order in (2, 3):
            # The default reaches 1e44 or more with this step.
            self.assertLess(
                self.worst(PAPERS / "imex-1.toml", *fixed("imexbdf", order, 0.5), *self.DIRECT), 1)
        self.assert_refused(ROD, "extrapolated or direct",
                            words=(*fixed("imexbdf", 2, 0.1), "-ts_imexbdf_variant", "x"))

    def test_any_step_is_stable_for_a_weak_enough_delayed_term(self):
        for order, strength, words in ((2, 330, ()), (3, 140, ()), (3, 990, self.DIRECT)):
            for dt in (0.1, 0.0937):
                result = self.solve(scalar(f"-1000*u - {strength}*u(t - 1)", "cos(t)", 200),
                                    *fixed("imexbdf", order, dt), *words)
                self.assertLess(abs(result["observe"]["u"]), 0.2)


class OneLeg(MethodCase):
    def forced(self, scheme, dt, *words, ranks=1):
        """The largest root mean square error over the 99 inner points."""
        error = self.largest_at_steps(PAPERS / "hutchinson-forced.toml", "rms_error", dt,
                                      *one_leg(scheme, dt), *words, ranks=ranks)
        return error * math.sqrt(100 / 99)

    def test_forced_hutchinson(self):
        for scheme, error, ranks in (("euler", 5.692e-3, 1), ("midpoint", 4.944e-5, 2),
                                     ("bdf2", 1.700e-4, 1), (TWO_STEP, 1.606e-4, 1)):
            self.assert_near(self.forced(scheme, 0.05, ranks=ranks), error, 1e-3)

    def test_both_interpolations_with_a_step_that_does_not_divide_the_delay(self):
        for scheme, kind, error in (("midpoint", "averaged", 7.234e-5),
                                    ("midpoint", "direct", 3.235e-5),
                                    (TWO_STEP, "averaged", 1.768e-4),
                                    (TWO_STEP, "direct", 1.090e-4)):
            self.assert_near(self.forced(scheme, 2 / 41, "--set", f"solver.interpolation={kind}"),
                             error, 1e-3)

    def test_free_hutchinson(self):
        result = self.solve(PAPERS / "hutchinson-free.toml", *one_leg("midpoint", 0.025))
        self.assert_close(result["observe"], {"centre": 0.97638316108}, 5e-7)

    def test_the_error_is_bounded_at_any_stiffness(self):
        for scheme, rate, error in (("euler", 1e6, 2.500e-8), ("bdf2", 2, 1.418e-3),
                                    ("bdf2", 1e10, 2.5e-12), ("midpoint", 1e10, 6.251e-4),
                                    (TWO_STEP, 1e10, 1.802e-3)):
            model = scalar(f"-{rate}*(u - cos(t)) + u(t - 1) - cos(t - 1) - sin(t)", "cos(t)", 10,
                           exact={"u": "cos(t)"})
            self.assert_near(self.worst(model, *one_leg(scheme, 0.05)), error, 0.01)

    def test_only_the_default_interpolation_survives_a_strong_delayed_term(self):
        words = (scalar("-1000*u + 900*u(t - 1)", "cos(t)", 10), *one_leg("midpoint", 1 / 10.5))
        self.assertLess(abs(self.solve(*words)["observe"]["u"]), 1)
        direct = self.solve(*words, "-ts_oneleg_interpolation", "direct", *UNCHECKED)
        self.assertGreater(abs(direct["observe"]["u"]), 1e3)

    def test_every_form_of_a_scheme_gives_the_same_steps(self):
        def centre(scheme, *words):
            solver = {"method": "oneleg", "dt": 0.1} | ({"scheme": scheme} if scheme else {})
            return self.solve(ROD | {"solver": solver}, *words)["observe"]["centre"]

        for name, tables, option in (
                ("euler", [{"theta": 1}], "rho:-2,2:sigma:0,2"),
                ("midpoint", [{"rho": [-1, 1], "sigma": ["1/2", "1/2"]}], "theta:0.5"),
                ("bdf2", [None, {"P": 2, "Q": 1}, {"rho": [1, -4, 3], "sigma": [0, 0, 2]}],
                 "twostep:2,1")):
            wanted = centre(name)
            for found in (*map(centre, tables), centre(None, "-ts_oneleg_scheme", option)):
                self.assertAlmostEqual(found, wanted, delta=1e-12)

    def test_a_scheme_that_cannot_converge_or_be_read_is_refused(self):
        for scheme, part in (("rho:-1,1:sigma:1,1", "not consistent"),
                             ("rho:-5,4,1:sigma:2,4,0", "not zero-stable"),
                             ("rho:-1,1:sigma:1", "same length"), ("twostep:1", "twostep:P,Q"),
                             ("theta:nan", "finite"), ("bdf3", "'bdf2'")):
            self.assert_refused(ROD, part, words=one_leg(scheme, 0.1))
        solver = {"method": "oneleg", "dt": 0.1}
        self.assert_refused(ROD | {"solver": solver | {"scheme": {"P": 1}}}, "m.toml:", "Q")
        self.assert_refused(ROD | {"solver": solver | {"scheme": "midpoint", "order": 1}},
                            "order 2")

    def test_a_scheme_that_is_not_a_stable_earns_a_warning_and_still_converges(self):
        for scheme, warns, error in (("theta:0.3", True, 2e-3), ("theta:0", True, 5e-3),
                                     ("rho:-2,9,-18,11:sigma:0,0,0,6", True, 2e-5),
                                     ("theta:0.5", False, 2e-5), (TWO_STEP, False, 1e-4)):
            result, text = self.view(manufactured.MOVING_SIDES, *one_leg(scheme, 0.01))
            self.assertEqual(text.count("not A-stable"), warns)
            self.assertLess(result["error"]["worst"], error)


class Petsc(MethodCase):
    def test_adaptive_types_on_hutchinson(self):
        model = ROD | {"domain": {"x": [0, 1], "cells": 40}, "time": {"end": 5},
                       "equations": {"u": "0.01*lap(u) + 2*u*(1 - u(t - 1))"},
                       "history": {"u": "0.5*sin(pi*x)*(1 + 0.5*x)"}}
        for method, ranks in (("bdf", 1), ("arkimex", 1), ("rosw", 1), ("rk", 2)):
            result = self.solve(model, "-ts_type", method, "-ts_rtol", 1e-9, "-ts_atol", 1e-9,
                                ranks=ranks)
            self.assertEqual(result["method"], method)
            self.assert_close(result["observe"], {"centre": 1.51936369175},
                              2e-5 if method == "bdf" else 1e-6)

    def test_a_stiff_term_that_the_matrix_lacks(self):
        # The state stays uniform, so it is the logistic curve.
        model = ROD | {"equations": {"u": "0.01*lap(u) + u*(1 - u) + 1e5*(mean(u) - u)"},
                       "boundary": {"u": {"all": {"neumann": 0}}}, "history": {"u": 0.1}}
        for method, ranks in ((("rosw", "-snes_mf_operator"), 1), (("bdf",), 1), (("cn",), 2)):
            result = self.solve(model, "-ts_type", *method, "-ts_dt", 0.02, ranks=ranks)
            self.assert_close(result["observe"], {"centre": 1 / (1 + 9 * math.exp(-2))}, 1e-4)

    def test_products_for_that_term_follow_a_delay_that_reads_the_present(self):
        rate = "0.01*lap(u) + 1e5*(mean(u) - u) + u*(1 - u(t - 0.5 - 0.2*sin(3*u)))"
        model = ROD | {"equations": {"u": rate}, "history": {"u": "0.5 + 0.2*t"},
                       "boundary": {"u": {"all": {"neumann": 0}}}}
        wanted = self.solve(model, "-ts_type", "vbdf", "-ts_rtol", 1e-7)["observe"]
        found = self.solve(model, "-ts_type", "bdf", "-ts_dt", 0.02, ranks=2)["observe"]
        self.assert_close(found, wanted, 5e-4)

    def test_products_for_that_term_serve_at_the_edge_of_the_domain_of_the_equation(self):
        model = ROD | {"equations": {"u": "0.001*lap(u) + u^1.5*(1 - mean(u)) - 0.1*u*u(t - 1)"},
                       "domain": {"x": [0, 1], "cells": 64}, "history": {"u": "exp(-200*x^2)"},
                       "boundary": {"u": {"all": {"neumann": 0}}}, "observe": {"mass": "mean(u)"}}
        wanted = self.solve(model, "-ts_type", "vbdf", "-ts_rtol", 1e-8)["observe"]
        for method, within, ranks in (("beuler", 5e-3, 1), ("bdf", 2e-4, 2), ("oneleg", 2e-4, 1)):
            result = self.solve(model, "-ts_type", method, "-ts_dt", 0.01, ranks=ranks)
            self.assert_close(result["observe"], wanted, within)

    def test_products_for_that_term_serve_any_units(self):
        model = ROD | {"parameters": {"S": 1}, "history": {"u": "S*(0.5 + 0.3*cos(pi*x))"},
                       "equations": {"u": "0.01*lap(u) + u*(2 - (2*u(t - 1) + 5*(u - mean(u)))/S)"},
                       "boundary": {"u": {"all": {"neumann": 0}}}, "observe": {"m": "mean(u)/S"}}
        for method in ("cn", "oneleg"):
            words = "-ts_type", method, "-ts_dt", 0.02
            wanted = self.solve(model, *words)["observe"]
            for unit in (1e-20, 1e-12, 1e12):
                found = self.solve(model, *words, "--set", f"S={unit}")["observe"]
                self.assert_close(found, wanted, 1e-6)


class Orders(MethodCase):
    METHODS = ((4, "exprosenbrock", "-ts_order", 4), (3, "imexbdf", "-ts_order", 3),
               (3, "imexbdf", "-ts_order", 3, *Imex.DIRECT), (2, "oneleg"),
               (2, "oneleg", "-ts_oneleg_scheme", "midpoint"), (3, "adams", "-ts_order", 3),
               (3, "rosw"), (3, "arkimex"))

    def assert_orders(self, model, methods=METHODS, dt=0.01):
        # The default step divides the delays. Otherwise the error of linear interpolation varies
        # with where they fall, and blurs an order of 2.
        for order, *words in methods:
            with self.subTest(method=words):
                result = self.command("converge", model, "--no-output", "--levels", 2,
                                      "-ts_dt", dt, "-ts_type", *words)
                self.assertAlmostEqual(result["order"], order, delta=0.15)

    def test_moving_dirichlet_data(self):
        self.assert_orders(manufactured.MOVING_SIDES)

    def test_robin_sides_with_delayed_feedback(self):
        self.assert_orders(manufactured.ROBIN)

    def test_a_nonlinear_neumann_side(self):
        self.assert_orders(manufactured.RADIATING)

    def test_nonlinear_diffusion(self):
        self.assert_orders(manufactured.porous(8, 0.01))

    def test_a_mean(self):
        self.assert_orders(manufactured.AVERAGE)

    def test_jumps_in_the_text(self):
        self.assert_orders(manufactured.SWITCHED, dt=0.0025)

    def test_two_unknowns_and_three_delays_on_a_square(self):
        self.assert_orders(manufactured.PAIR)

    def test_steps_that_divide_no_delay(self):
        high = [(order, "exprosenbrock", "-ts_order", order) for order in (2, 5, 7)]
        self.assert_orders(manufactured.PAIR, [*high, *self.METHODS[1:3]], dt=2 / 87)

    def test_the_error_does_not_depend_on_the_ranks(self):
        for words, ranks in ((fixed("exprosenbrock", 4, 0.1), 2), (fixed("imexbdf", 3, 0.1), 3),
                             (one_leg("midpoint", 0.1), 3), (("-ts_type", "rosw"), 2)):
            self.assert_near(self.worst(manufactured.PAIR, *words, ranks=ranks),
                             self.worst(manufactured.PAIR, *words), 1e-4)

    def test_the_error_does_not_grow_with_the_mesh(self):
        for words, cells in ((fixed("exprosenbrock", 4, 0.02), 300),
                             (fixed("imexbdf", 3, 0.02), 10000), (one_leg("bdf2", 0.02), 10000),
                             (one_leg("midpoint", 0.02), 10000),
                             (("-ts_type", "rosw", "-ts_dt", 0.02), 3000)):
            coarse, fine = (self.worst(manufactured.ROBIN, *words, "--set", f"domain.cells={n}")
                            for n in (8, cells))
            self.assert_near(fine, coarse, 0.1)


class Solves(MethodCase):
    IMPLICIT = ("imexbdf", "oneleg", "bdf")

    def test_options_choose_the_linear_solver_and_keep_the_solution(self):
        for method in self.IMPLICIT:
            solver = {"method": method, "dt": 0.1}
            plain, text = self.view(FINE_ROD | {"solver": solver})
            self.assertIn("preonly with lu", text)
            tuned = FINE_ROD | {"solver": solver | {"options": "-ksp_type cg -pc_type jacobi"}}
            for words, told in (((), "cg with jacobi"), (("-ksp_type", "bcgs"), "bcgs with jac")):
                result, text = self.view(tuned, *words)
                self.assertIn(told, text)
                self.assertNotIn("warning", text)
                self.assert_close(result["observe"], plain["observe"], 1e-8)

    def test_options_reach_newtons_method(self):
        model = manufactured.RADIATING
        _, text = self.view(model, *one_leg("bdf2", 0.1), "-snes_type", "ksponly")
        self.assertIn(" 20 Newton iterations", text)
        limited = model | {"solver": {"options": "-snes_max_it 1"}}
        failure = self.solve(limited, *one_leg("bdf2", 0.1), code=3)
        self.assertIn("DIVERGED_MAX_IT", failure["message"])

    def test_solves_with_no_matrix_keep_the_solution(self):
        for method in ("rosw", "bdf", "oneleg"):
            words = (ROD, "-ts_type", method, "-ts_dt", 0.1)
            result, text = self.view(*words, "-snes_mf")
            self.assertIn("gmres with none", text)
            self.assert_close(result["observe"], self.solve(*words)["observe"], 1e-5)

    def test_one_factorisation_serves_all_equal_steps(self):
        _, text = self.view(manufactured.MOVING_SIDES, *fixed("imexbdf", 3, 0.02))
        self.assertIn("set up 1 time", text)

    def test_bad_options_are_refused(self):
        for method, option, ranks in (("imexbdf", "-pc_type", 1), ("imexbdf", "-ksp_rtol", 1),
                                      ("oneleg", "-snes_type", 1), ("oneleg", "-ksp_type", 2),
                                      ("bdf", "-pc_type", 1)):
            self.assert_refused(ROD, "nonsense", ranks=ranks,
                                words=("-ts_type", method, "-ts_dt", 0.1, option, "nonsense"))
        solver = {"method": "imexbdf", "dt": 0.1, "options": "-ksp_type nonsense"}
        self.assert_refused(ROD | {"solver": solver}, "nonsense")

    def test_a_solve_that_fails_ends_the_run(self):
        for method in self.IMPLICIT:
            failure = self.solve(manufactured.MOVING_SIDES, "-ts_type", method, "-ts_dt", 0.1,
                                 "-pc_type", "none", "-ksp_max_it", 1, code=3)
            self.assertIn("DIVERGED", failure["message"])

    def test_settings_that_cannot_apply_are_refused(self):
        for words, part in ((("-ts_type", "imexbdf"), "needs dt"),
                            ((*one_leg("bdf2", 0.1), "-ts_rtol", 1e-3), "no tolerance"),
                            (fixed("imexbdf", 4, 0.1), "1 to 3"),
                            (("-ts_adapt_dt_max", 1e-300), "too short"),
                            (fixed("rk", 5, 0.1), "-ts_rk_type"),
                            (fixed("cn", 3, 0.1), "of cn is 2, not 3"),
                            (("-ts_type", "exprosenbrock", "-phi_type", "transform"), "Jacobian")):
            self.assert_refused(ROD, part, words=words)

    def test_a_volume_is_solved_by_iteration_as_well_as_by_factors(self):
        for method, diffusion, told in (("imexbdf", 0.1, "gmres with bjacobi"),
                                        ("imexbdf", 100, "mg, "),
                                        ("oneleg", 100, "mg, ")):
            model = manufactured.cube([40, 12, 10], diffusion)
            words = ("-ts_type", method, "-ts_dt", 0.05)
            factored = self.worst(model, *words, "-pc_type", "lu")
            self.assertLess(factored, 1e-3)
            for ranks in (1, 2):
                result, text = self.view(model, *words, ranks=ranks)
                self.assertIn(told, text)
                self.assert_near(result["error"]["worst"], factored, 1e-4)
