"""tarry roots, against closed forms and characteristic functions that are written by hand."""

import csv
import json
import math
from cmath import asinh, cosh, exp, sqrt

from characteristic import determinant, rod, second_difference, zero_near
from root_case import CELLS, RootCase, heat, on_rod, ordinary, values_of

K1 = second_difference(100, math.pi, 1)


class ReferenceValues(RootCase):
    def test_heat_with_feedback(self):
        result = self.roots(heat("lap(u) - 3*u(t - 1)"))
        # The third is the second branch of the first mode, far from the real axis.
        third = zero_near(lambda z: z + K1 + 3 * exp(-z), -1 + 8j)
        self.assert_begins(result, [0.2140231180 + 2.0958003388j, -0.3855373513 + 2.5306060802j,
                                    third, -1.0341700311 + 2.8029854487j])
        self.assertEqual((result["stable"], result["covered"]), (False, True))
        self.assertLess(max(root["residual"] for root in result["roots"]), 1e-10)
        self.assert_begins(self.roots(heat("lap(u) + 2*u(t - 1)"), "--count=1"), [0.3748571602])

    def test_unknowns_of_unlike_sizes_list_each_root_once(self):
        for size in (1e4, 1e8):
            result = self.roots(ordinary(a=f"{size}*b - a", b="-b(t - 1)"), "--count=3")
            self.assert_begins(result, [-0.3181315052 + 1.3372357014j, -1,
                                        zero_near(lambda z: z + exp(-z), -2 + 7.6j)])

    def test_two_delays(self):
        self.assert_begins(self.roots(heat("lap(u) - 3*u(t - 1) - 1.5*u(t - 0.4)"), "--count=2"),
                           [0.2288122920 + 2.5303106286j, -0.4058299522 + 2.8594134167j])
        edge = self.roots(heat(f"lap(u) - pi/2*u(t - 1) - {K1}*u(t - 2)"), "--count=1")
        self.assert_begins(edge, [0.5j * math.pi])
        self.assertFalse(edge["stable"])

    def test_hutchinson(self):
        model = on_rod("0.1*lap(u) + r*u*(1 - u(t - 1))", {"r": 1}, 0.9, 100, "pi")
        result = self.roots(model, "--count=2")
        self.assert_begins(result, [-0.3181315052 + 1.3372357014j, -0.3482347945 + 1.3946437793j])
        self.assertTrue(result["stable"])
        self.assert_close(result["extent"]["u"], {"min": 1, "max": 1}, 1e-12)
        self.assert_begins(self.roots(model, "--count=1", "--set=r=2"),
                           [0.1728160028 + 1.6736864137j])

    def test_a_large_square_lists_the_faster_branches_too(self):
        cells = 72
        model = heat("lap(u) - 3*u(t - 1)")
        model["domain"] = {"x": [0, "pi"], "y": [0, "pi"], "cells": cells}
        k = [second_difference(cells, math.pi, wave) for wave in range(4)]
        wanted = [zero_near(lambda z: z + k[i] + k[j] + 3 * exp(-z), guess)
                  for i, j, guess in [(1, 1, 2.3j), (1, 2, -0.5 + 2.6j), (2, 2, -0.9 + 2.8j),
                                      (1, 1, -1 + 8j), (1, 2, -1.1 + 8.3j)]]
        result = self.roots(model, "--count=5", ranks=2)
        self.assert_begins(result, wanted, 1e-9)
        self.assertEqual((result["stable"], result["covered"]), (True, True))

    def test_both_eigensolvers_count_the_copies_of_a_root_on_a_cube(self):
        cells = 6
        model = heat("lap(u) - 3*u(t - 1)")
        model["domain"] = {axis: [0, "pi"] for axis in "xyz"} | {"cells": cells}
        k = [second_difference(cells, math.pi, wave) for wave in range(3)]
        wanted = [zero_near(lambda z: z + decay + 3 * exp(-z), 2.6j)
                  for decay in (3 * k[1], 2 * k[1] + k[2])]
        for words, ranks in (((), 1), ((), 2), (("-eps_ncv", 40), 1)):
            result = self.roots(model, "--count=2", "-roots_max_shifts", 1, *words, ranks=ranks)
            self.assert_begins(result, wanted)
            self.assertEqual([root["multiplicity"] for root in result["roots"]], [1, 3])

    def test_only_equal_roots_with_modes_of_their_own_are_copies(self):
        for rate, wanted in (("-b(t - 1)", [2, 2]), ("-1.000001*b(t - 1)", [1, 1])):
            result = self.roots(ordinary(a="-a(t - 1)", b=rate, c="-9*c"), "--count=2")
            self.assertEqual([root["multiplicity"] for root in result["roots"]], wanted)
        defective = self.roots(ordinary(a="b - a", b="-b", c="-9*c"), "--count=1")
        self.assertEqual(defective["roots"][0]["multiplicity"], 1)

    def test_an_option_of_slepc_reaches_it_at_any_size(self):
        model = self.path_of(on_rod("lap(u) - u(t - 1)", cells=400))
        done = self.launch("roots", model, "--no-output", "--count=1", "-eps_view", "-eps_ncv", 23)
        self.assertIn("(ncv): 23", done.stdout + done.stderr)

    def test_many_delays_on_a_fine_rod(self):
        # They outnumber the nodes of the collocation.
        delays = [k / 25 for k in range(1, 26)]
        rate = "lap(u)" + "".join(f" - 0.2*u(t - {delay})" for delay in delays)
        model = on_rod(rate, cells=300, length="pi", all={"dirichlet": 0})
        decay = second_difference(300, math.pi, 1)
        wanted = zero_near(lambda z: z + decay + sum(0.2 * exp(-z * d) for d in delays), 3.3j)
        self.assert_begins(self.roots(model, "--count=1"), [wanted], 1e-9)

    def test_a_root_far_from_the_real_axis(self):
        model = ordinary(u="-u - u(t - 1)", p="0.1*p + 200*q", q="-200*p + 0.1*q")
        result = self.roots(model, "--count=1", ranks=2)
        self.assert_begins(result, [0.1 + 200j])
        mode = result["roots"][0]["mode"]
        self.assertAlmostEqual(values_of([mode["q"]])[0], 1j)
        hasty = self.roots(model, "--count=1", "-roots_max_shifts", 0)
        self.assertEqual((hasty["stable"], hasty["covered"]), (None, False))
        self.assertIn("undecided", hasty["warnings"][0])


class Verdicts(RootCase):
    def test_a_long_delay_beside_a_fast_turn(self):
        model = on_rod("lap(u) - 0.1*u - 20*v + k*u(t - 50)", {"k": 0}, cells=16, length=10)
        model["equations"]["v"] = "lap(v) - 0.1*v + 20*u + k*v(t - 50)"
        model["boundary"]["v"], model["history"]["v"] = model["boundary"]["u"], 0
        for k, ranks in [(0.12, 1), (0.09, 2)]:
            result = self.roots(model, "--count=1", f"--set=k={k}", ranks=ranks)
            self.assert_begins(
                result, [zero_near(lambda z: z + 0.1 - 20j - k * exp(-50 * z), 19.984j)], 1e-9)
            self.assertIs(result["stable"], k < 0.1)

    def test_a_delayed_second_difference_on_a_fine_grid(self):
        # A mode with the eigenvalue -k is stable for any delay if k + 0.2 > |b| k.
        model = on_rod("lap(u) + b*lap(u(t - 1)) - 0.2*u", {"b": 0.5})
        for cells, ranks in [(400, 1), (40, 3)]:
            result = self.roots(model, "--count=1", f"--set=domain.cells={cells}", ranks=ranks)
            self.assert_begins(result, [-0.2], 1e-9)
            self.assertEqual((result["stable"], result["covered"]), (True, True))
        self.assertIs(self.roots(model, "--count=1", "--set=b=1.1")["stable"], False)

    def test_delayed_dirichlet_data_on_a_fine_grid(self):
        # A mode is sinh(q (1 - x)), and the grid gives q for each root.
        def function(z):
            q = 2 * 400 * asinh(sqrt(z) / (2 * 400))
            return 2 * cosh(q / 2) + gain * exp(-z)

        for gain, ranks in [(2, 2), (2.2, 1)]:
            model = on_rod("lap(u)", cells=400, right={"dirichlet": 0},
                           left={"dirichlet": f"-{gain}*u(t - 1, x = 0.5)"})
            result = self.roots(model, "--count=1", ranks=ranks)
            root = zero_near(function, 2.8j)
            self.assert_begins(result, [root], 1e-8)
            self.assertEqual((result["stable"], result["covered"]), (gain == 2, True))

    def test_an_undecided_one_is_never_shown_as_stable(self):
        model = self.path_of(ordinary({"a": 1}, u="-u - a*u(t - 1)", p="0.1*p + 200*q",
                                      q="-200*p + 0.1*q"))
        for words in (["roots"], ["sweep", "--roots", "--vary=a=1:1.1:2"],
                      ["roots", "--threshold=a=1:1.1"]):
            done = self.launch(words[0], model, *words[1:], "--count=1", "--no-output",
                               "-roots_max_shifts", 0)
            self.assertIn("undecided", done.stdout if done.returncode == 0 else done.stderr)
            self.assertNotRegex(done.stdout + done.stderr, r"(?m)(^ +|is )stable|true")


class Kinds(RootCase):
    def test_distributed_delays(self):
        self.assert_zeros_of(ordinary(u="-4*integral(exp(-s)*u(t - s), s, 0, 2)"),
                             lambda z: z + 4 * (1 - exp(-2 * (z + 1))) / (z + 1))
        # The integrand vanishes at the steady state, and its slope has a jump.
        self.assert_zeros_of(
            ordinary(u="-3*integral(if(s < t - 0.7, 1, 0.2)*sin(u(t = s)), s, t - 2, t)"),
            lambda z: z + 3 * (0.2 + 0.8 * exp(-0.7 * z) - exp(-2 * z)) / z)

    def test_a_long_kernel(self):
        result = self.roots(ordinary(u="-3*integral(s*exp(-s)*u(t - s), s, 0, 40)"), "--count=1")
        self.assert_begins(result, [zero_near(lambda z: z * (z + 1)**2 + 3, 1.2j)])
        self.assertTrue(result["covered"])

    def test_state_dependent_delays_are_frozen(self):
        result = self.assert_zeros_of(ordinary(None, 1.2, u="3 - 2*u(t - u(t - u)/3)"),
                                      lambda z: z + 2 * exp(-z / 2), ranks=2, far=80)
        self.assertAlmostEqual(result["steady"]["u"], 1.5, delta=1e-12)
        # A limit that moves adds a term of its own: at rest u = 2.
        self.assert_zeros_of(ordinary(None, 1.8, u="4 - integral(u(t - s), s, 0, u)"),
                             lambda z: z + 2 + (1 - exp(-2 * z)) / z)

    def test_delayed_operators(self):
        waves = [second_difference(CELLS, 1, wave) for wave in range(CELLS + 1)]
        model = on_rod("0.1*lap(u) + 0.02*lap(u(t - 1)) - 2*u(t - 0.6)")
        self.assert_zeros_of(model, lambda z: math.prod(
            z + 0.1 * k + 0.02 * k * exp(-z) + 2 * exp(-0.6 * z) for k in waves))
        model = on_rod("0.1*lap(u) + integral(0.02*lap(u(t - s)) - 3*u(t - s), s, 0, 1)")
        self.assert_zeros_of(model, lambda z: math.prod(
            z + 0.1 * k + (0.02 * k + 3) * (1 - exp(-z)) / z for k in waves), ranks=2)

    def test_feedback_through_the_sides(self):
        def neumann(z):
            rows = rod(CELLS, z, 0.3)
            rows[0][CELLS] += 0.3 * 2 * CELLS * 4 * exp(-z / 2)
            return determinant(rows)

        def dirichlet(z):
            rows = rod(CELLS, z, 0.3)
            rows[0] = [1, 0, 0, exp(-z), exp(-z), 0, 0]
            return determinant(rows)

        self.assert_zeros_of(on_rod("0.3*lap(u)", left={"neumann": "-tanh(4*u(t - 0.5, x = 1))"}),
                             neumann, ranks=2)
        self.assert_zeros_of(on_rod("0.3*lap(u)", left={"dirichlet": "-2*u(t - 1, x = 7/12)"}),
                             dirichlet, ranks=3, count=2)

    def test_values_elsewhere(self):
        def function(z):
            rows = rod(CELLS, z, 0.05)
            for i, row in enumerate(rows):
                row[CELLS - i] += 1.5 * exp(-z * (0.5 + i / CELLS))
                row[i] += exp(-z * (1 + i / CELLS / 2))
                for j in range(CELLS + 1):
                    row[j] += (0.7 * exp(-z) + 0.4 * j / CELLS) / CELLS / (1 if j % CELLS else 2)
            return determinant(rows)

        model = on_rod("0.05*lap(u) - 1.5*u(t - 0.5 - x, x = 1 - x) - u(t - 1 - x/2)"
                       " - 0.7*mean(u(t - 1)) - 0.4*integral(x*u)")
        for ranks in (1, 2):
            self.assert_zeros_of(model, function, ranks=ranks, far=15)

    def test_a_place_that_moves_with_the_solution(self):
        def function(z):
            rows = rod(CELLS, z, 0.1)
            for i, row in enumerate(rows):
                row[i] += 0.3 + 1.5 * exp(-z)
            return determinant([row[1:-1] for row in rows[1:-1]])

        # At rest u = x, and the place is the point itself.
        model = on_rod("0.1*lap(u) + 1.5*(x - u(t - 1, x = x + 0.2*(u - x)))", history="x",
                       all={"dirichlet": "x"})
        self.assert_zeros_of(model, function, far=15)

    def test_a_delayed_mean_on_a_torus(self):
        model = ordinary(None, 0.8, u="0.01*lap(u) - 0.3*(u - mean(u)) + 2*u*(1 - mean(u(t - 1)))")
        model["domain"] = {"x": [0, 1], "y": [0, 2], "cells": [8, 10], "periodic": True}
        result = self.roots(model, "--count=2", ranks=3)
        self.assert_begins(result, [0.1728160028 + 1.6736864137j,
                                    -0.3 - 0.01 * second_difference(10, 2, 2)])
        self.assertEqual(result["neutral"], [])

    def test_strong_drift(self):
        model = on_rod("0.1*lap(u) - 2*dx(u) + 5*u - u(t - 1)", cells=200, length=10,
                       all={"dirichlet": 0})
        # The largest eigenvalue of a tridiagonal matrix with 60, -75 and 20 in each row.
        own = 2 * math.sqrt(60 * 20) * math.cos(math.pi / 200) - 75
        result = self.roots(model, "--count=1")
        self.assert_begins(result, [zero_near(lambda z: z - own + exp(-z), -1.6 + 2.6j)], 1e-9)
        self.assertEqual(result["warnings"], [])

    def test_no_delay_and_a_tiny_one(self):
        result = self.roots(ordinary(None, 1, x="y", y="-1e4*x - y"))
        self.assert_begins(result, [complex(-0.5, math.sqrt(1e4 - 0.25))])
        self.assertEqual((len(result["roots"]), result["covered"]), (1, True))
        self.assert_begins(self.roots(ordinary(u="-u(t - 1e-6)")), [-1.000001])

    def test_roots_far_to_the_left_and_to_the_right(self):
        result = self.roots(ordinary(u="-1000*u + u(t - 1)"), "--count=1")
        self.assert_begins(result, [zero_near(lambda z: z + 1000 - exp(-z), -6.9)])
        result = self.roots(on_rod("-lap(u) - u(t - 1)", cells=20), "--count=1")
        self.assert_begins(result, [1600], 1e-9)
        self.assertIn("scale of the grid", result["warnings"][0])


class Files(RootCase):
    def test_the_folder_holds_the_roots_and_their_modes(self):
        result = self.command("roots", heat("lap(u) - 3*u(t - 1)"), "--count=2", "--output=out",
                              ranks=2)
        folder = self.folder / "out"
        with open(folder / "roots.csv") as file:
            rows = list(csv.DictReader(file))
        self.assertEqual([complex(float(row["re"]), float(row["im"])) for row in rows],
                         values_of(result["roots"]))
        self.assertEqual(json.loads((folder / "summary.json").read_text())["format_version"], 1)
        index = (folder / "fields.xdmf").read_text()
        self.assertEqual(index.count('Name="u imaginary"'), 3)
        self.assert_refused(folder / "model.toml", "write over", words=["--output=out"],
                            command="roots")
