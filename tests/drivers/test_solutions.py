"""Solutions against exact ones, and against other solvers of the same discrete equations."""

from harness import DECAY, EXAMPLES, ROD, Case

SQUARE = EXAMPLES / "hutchinson-2d.toml"
TIGHT = ("-ts_rtol", 1e-9)


class References(Case):
    def test_hutchinson_on_a_square_with_both_engines_and_any_ranks(self):
        skewed = ("--set", "history.u=0.5*sin(pi*x)*sin(pi*y)*(1 + 0.5*x*y)")
        for cells, engine, centre in (("24", "krylov", 1.86744145785),
                                      ("[29, 17]", "transform", 1.87019261665)):
            for ranks in (1, 2, 3):
                result = self.solve(SQUARE, *skewed, "--set", f"domain.cells={cells}", *TIGHT,
                                    "-phi_type", engine, ranks=ranks)
                self.assert_close(result["observe"], {"centre": centre}, 1e-7)
                self.assertEqual((result["engine"], result["ranks"]), (engine, ranks))

    def test_a_box_with_three_kinds_of_side(self):
        model = {
            "domain": {"x": [0, 1], "y": [0, 2], "z": [0, 1], "cells": [12, 10, 8],
                       "periodic": ["z"]},
            "equations": {"u": "0.01*lap(u) + 2*u*(1 - u(t - 1))"},
            "boundary": {"u": {"left": {"dirichlet": 0}, "all": {"neumann": 0}}},
            "history": {"u": "0.5*sin(pi*x/2)*(1 + 0.3*cos(pi*y/2))*(1 + 0.2*sin(2*pi*z))"},
            "time": {"end": 5},
            "observe": {"probe": "u(x = 0.3, y = 1.7, z = 0.95)", "mass": "integral(u)",
                        "top": "maximum(u)"},
        }
        wanted = {"probe": 0.666796399435, "mass": 2.0231087423, "top": 1.6873006901}
        for ranks in (1, 3):
            self.assert_close(self.solve(model, *TIGHT, ranks=ranks)["observe"], wanted, 1e-7)

    def test_a_history_that_breaks_the_boundary_condition(self):
        model = ROD | {"domain": {"x": [0, 1], "cells": 100}, "history": {"u": 1},
                       "time": {"end": 6},
                       "observe": {"centre": "u(x = 0.5)", "edge": "u(x = 0.02)"}}
        self.assert_close(self.solve(model, *TIGHT)["observe"],
                          {"centre": 0.985433477432, "edge": 0.115704049768}, 1e-8)

    def test_the_flux_form_conserves_mass_beside_a_delayed_laplacian(self):
        for flux in ("div(0.02*(1 + 3*x)*grad(u))", "dx(0.02*(1 + 3*x)*dx(u))"):
            model = {
                "domain": {"x": [0, 1], "cells": 32},
                "equations": {"u": flux + " + 0.004*lap(u(t - 0.5))"},
                "boundary": {"u": {"all": {"neumann": 0}}},
                "history": {"u": "1 + cos(pi*x)"}, "time": {"end": 4},
                "observe": {"mass": "integral(u)", "left": "u(x = 0)"},
            }
            self.assert_close(self.solve(model, *TIGHT, ranks=2)["observe"],
                              {"mass": 1, "left": 1.1489400438}, 1e-8)

    def test_drift_and_a_fourth_derivative_on_a_ring(self):
        model = {
            "domain": {"x": [0, "2*pi"], "cells": 32, "periodic": True},
            "equations": {
                "u": "-0.5*dx(u) + 0.05*lap(u) - 0.002*lap(lap(u)) + u*(1 - u(t - 0.8)^2)"},
            "history": {"u": "0.6 + 0.3*sin(x) + 0.1*cos(3*x + t)"}, "time": {"end": 6},
            "observe": {"probe": "u(x = 6.2)", "average": "mean(u)", "slope": "maximum(dx(u))"},
        }
        wanted = {"probe": 1.42568751595, "average": 0.956694644081, "slope": 0.903914131958}
        for engine in ("transform", "krylov"):
            result = self.solve(model, *TIGHT, "-phi_type", engine, ranks=3)
            self.assert_close(result["observe"], wanted, 1e-7)

    def test_dirichlet_and_robin_data_that_move(self):
        model = {
            "define": {"U": "(1 + x + x^2)*(2 + sin(t))"},
            "domain": {"x": [0, 1], "cells": 50},
            "equations": {"u": "lap(u) - u(t - 0.7) + U(t - 0.7) + (1 + x + x^2)*cos(t)"
                               " - 2*(2 + sin(t))"},
            "boundary": {"u": {"left": {"dirichlet": "U"},
                               "right": {"neumann": "6*(2 + sin(t)) - u"}}},
            "history": {"u": "U"}, "exact": {"u": "U"}, "time": {"end": 5},
        }
        for engine in ("transform", "krylov"):
            result = self.solve(model, *TIGHT, "-phi_type", engine, ranks=2)
            self.assertLess(result["error"]["worst"], 1e-8)

    def test_a_pulse_in_the_text_is_not_stepped_over(self):
        model = DECAY | {"equations": {"u": "-u(t - 1) + if(abs(t - 50) < 1e-4, 5000, 0)"},
                         "history": {"u": 0}, "time": {"end": 51.5}}
        self.assert_close(self.solve(model)["observe"], {"u": 0.5}, 1e-6)

    def test_a_jump_in_the_history_and_a_late_start(self):
        model = DECAY | {"history": {"u": "if(t < 1999.5, 0, 1)"}, "initial": {"u": 2},
                         "time": {"start": 2000, "end": 2001.5}}
        self.assert_close(self.solve(model)["observe"], {"u": 0.5}, 1e-9)

    def test_a_pulse_returns_after_every_long_delay(self):
        model = {"equations": {"u": "-u + 3*u(t - 100)^4/(1 + u(t - 100)^4)", "q": "u"},
                 "history": {"u": 0, "q": 0}, "initial": {"u": 3}, "time": {"end": 2000}}
        self.assert_close(self.solve(model)["observe"], {"q": 369.6465}, 1e-2)
        model |= {"history": {"u": "2*exp(-(t + 50)^2)", "q": 0}, "initial": None,
                  "time": {"end": 1000}}
        self.assert_close(self.solve(model)["observe"], {"q": 126.893}, 1e-2)

    def test_a_source_that_sweeps_across_the_domain_is_felt(self):
        model = ROD | {"equations": {"u": "0.01*lap(u) + if(abs(t - 5.2 - 0.1*x) < 0.05, 10, 0)"},
                       "boundary": {"u": {"all": {"neumann": 0}}}, "history": {"u": 0},
                       "time": {"end": 20}, "observe": {"mass": "integral(u)"}}
        self.assert_close(self.solve(model)["observe"], {"mass": 1}, 1e-4)

    def test_a_first_step_of_one_period_is_not_trusted(self):
        model = {"equations": {"y": "sin(2*pi*t)^2"}, "history": {"y": 0}, "time": {"end": 20}}
        self.assert_close(self.solve(model, "-ts_dt", 1, *TIGHT)["observe"], {"y": 10}, 1e-6)

    def test_a_jump_in_the_slope_of_an_unknown_at_zero_is_passed(self):
        model = {"equations": {"a": 1, "y": "if(a > 1, 1e5, 0)"}, "initial": {"a": 0, "y": 0},
                 "time": {"end": 2}}
        self.assert_close(self.solve(model)["observe"], {"y": 1e5}, 1e-2)
        late = DECAY | {"time": {"start": 1.7e9, "end": "1.7e9 + 2.5"}}
        self.assert_close(self.solve(late)["observe"], {"u": -19 / 48}, 1e-4)

    def test_a_delay_that_is_zero_but_for_rounding(self):
        for time in ("t - (0.1 + 0.2 - 0.3)", "t - 0.3 + 0.1 + 0.2"):
            self.assertEqual(self.command("check", DECAY | {"equations": {"u": f"-u({time})"}})
                             ["delays"], [])


class FixedSteps(Case):
    def test_ranks_agree_to_rounding_also_when_some_are_idle(self):
        for cells in (2, 7, 20):
            results = [self.solve(SQUARE, "--set", f"domain.cells={cells}", "-ts_dt", 0.07,
                                  ranks=ranks)["observe"] for ranks in (1, 2, 3)]
            for other in results[1:]:
                self.assert_close(other, results[0], 1e-11)

    def test_the_history_does_not_grow_with_the_run(self):
        sizes = [self.solve(ROD, "-ts_dt", 0.01, "-ts_max_time", end)["history_bytes"]
                 for end in (10, 100)]
        self.assertEqual(sizes[0], sizes[1])
        self.assertLess(sizes[0], 120 * 13 * 8)


class Examples(Case):
    def test_a_stepper_from_outside_the_library_solves_a_model_file(self):
        model = ROD | {"observe": {"top": "maximum(u)"}}
        peak = self.solve(model, *TIGHT)["observe"]["top"]

        def error(*words, ranks=1):
            done = self.launch("m.toml", *words, ranks=ranks, program="examples/own_stepper")
            return abs(float(done.stdout.split()[-1]) - peak)
        self.assertAlmostEqual(error("-ts_dt", 0.02) / error("-ts_dt", 0.01, ranks=2), 4, delta=0.2)
        self.assertLess(error("-ts_rtol", 1e-5, ranks=3), 1e-4)

    def test_the_network_is_the_same_on_any_ranks_and_with_another_method(self):
        rates = [float(self.launch("-cells", 60, "-links", 8, "-ts_rtol", 1e-8, "-ts_atol", 1e-8,
                                   "-end", 4, "-ts_type", method, ranks=ranks,
                                   program="examples/network").stdout.split()[-1])
                 for method, ranks in (("auto", 1), ("auto", 3), ("expadams", 2))]
        self.assertAlmostEqual(rates[0], rates[1], delta=1e-7)
        self.assertAlmostEqual(rates[0], rates[2], delta=1e-5)

    def test_gray_scott_in_cpp_agrees_with_its_model_file_under_petsc_options(self):
        means = self.solve(EXAMPLES / "gray-scott.toml", "--set", "domain.cells=16", "--set",
                           "time.end=5", *TIGHT)["observe"]
        for ranks, options, shown in (
                (3, "-ts_view -dm_view", "engine: transform"),
                (2, "-ts_type vbdf -pc_type mg -ksp_view", "type: mg"),
                (1, "-ts_type bdf -pc_type mg -ksp_view", "type: mg"),
                (1, "-ts_type bdf -ksp_view -dm_mat_type baij", "type: seqbaij"),
                (1, "-ts_type vbdf -pc_type fieldsplit -ksp_view", "fieldsplit_v_"),
                (1, "-ts_type bdf -pc_type fieldsplit -ksp_view", "fieldsplit_v_")):
            done = self.launch("-da_grid_x", 8, "-da_grid_y", 8, "-da_refine", 1, "-end", 5,
                               *options.split(), ranks=ranks, program="examples/gray_scott")
            self.assertIn(shown, done.stdout + done.stderr, options)
            for name, value in means.items():
                printed = done.stdout.rpartition(f"{name} = ")[2].split()[0]
                self.assertAlmostEqual(float(printed), value, delta=1e-6, msg=options)

    def test_the_cpp_program_on_its_own_dmda_agrees_with_the_model_file(self):
        peak = self.solve(SQUARE, "--set", "domain.cells=32", "--set", "observe.top=maximum(u)",
                          *TIGHT)["observe"]["top"]
        for ranks in (1, 3):
            done = self.launch("-da_grid_x", 33, "-da_grid_y", 33, *TIGHT, ranks=ranks,
                               program="examples/hutchinson")
            self.assertAlmostEqual(float(done.stdout.split()[-1]), peak, delta=1e-7)
