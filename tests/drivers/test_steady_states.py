"""The steady state that tarry roots finds, and the roots at zero that a family of them has."""

from cmath import exp, pi

from characteristic import second_difference, zero_near
from root_case import RootCase, heat, on_rod, ordinary, values_of


class SteadyStates(RootCase):
    def test_the_guess_chooses_among_them(self):
        model = ordinary(None, 0.9, u="u*(1 - u(t - 1))")
        result = self.roots(model, "--set", "steady.u=0.1")
        self.assertAlmostEqual(result["steady"]["u"], 0, delta=1e-14)
        self.assert_begins(result, [1])

    def test_a_guess_at_which_the_jacobian_is_singular(self):
        result = self.roots(ordinary(None, 0.5, u="u*(1 - u(t - 1))"))
        self.assertAlmostEqual(result["steady"]["u"], 1, delta=1e-12)

    def test_a_density_stays_positive(self):
        model = on_rod("0.01*lap(u) + 2*u*(1 - u(t - 1))", history="0.5*sin(pi*x)", cells=40,
                       all={"dirichlet": 0}) | {"observe": {"centre": "u(x = 0.5)"}}
        settled = self.solve(model, "--set=equations.u=0.01*lap(u) + 2*u*(1 - u)",
                             "--set=time.end=30", "-ts_rtol", 1e-10)
        self.assert_close(self.roots(model, "--count=1")["steady"], settled["observe"], 1e-8)

    def test_uptake_leaves_no_state_beyond_its_pole(self):
        # Newton's first step leads to u = -199. Nearly, u = (1 - x/edge)^2 up to an edge.
        model = on_rod("dxx(u) - 400*u/(u + 1e-4)", history=1, cells=100, left={"dirichlet": 1})
        model["observe"] = {"near": "u(x = 0.03)"}
        settled = self.solve(model, "--set=time.end=0.5")["observe"]
        self.assertAlmostEqual(settled["near"], (1 - 0.03 * 200**0.5)**2, delta=3e-3)
        for ranks in (1, 3):
            result = self.roots(model, "--count=1", ranks=ranks)
            self.assert_close(result["steady"], settled, 1e-7)
            self.assertGreater(result["extent"]["u"]["min"], -1e-12)

    def test_a_weak_pole_before_a_strong_one(self):
        model = on_rod("dxx(u) - 400*u/(1e-4 + u + u^2)", history=1, cells=200,
                       left={"dirichlet": 1}) | {"observe": {"near": "u(x = 0.03)"}}
        self.assert_close(self.roots(model, "--count=1")["steady"],
                          self.solve(model, "--set=time.end=0.5")["observe"], 1e-7)

    def test_a_pole_anywhere_and_of_any_order(self):
        for pole, rate in [(3, "(u - 3)/(u - 3 + 1e-3)"), (0, "(1 - (1e-3/(u + 1e-3))^2)"),
                           (-2, "(u + 2)/(u + 2 + 1e-6)")]:
            model = ordinary(None, pole + 1, u=f"{pole} + 1 - u(t - 1) - 50*{rate}")
            with self.subTest(rate):
                self.assertTrue(pole < self.roots(model, "--count=1")["steady"]["u"] < pole + 1e-4)

    def test_a_state_that_exists_only_beyond_a_pole_is_none(self):
        model = ordinary(None, 1, u="-2 - u(t - 1) - 1e-3/u^2")
        self.assert_fails(model, "no steady state", "beyond a place where the rate of u")
        result = self.roots(model, "--count=1", "--set=steady.u=-1")
        self.assertAlmostEqual(result["steady"]["u"], -2.00025, delta=1e-6)

    def test_an_unknown_that_is_tiny_is_not_taken_for_zero(self):
        model = ordinary(u="1 - u", v="v*(1 - v(t - 1)/1e-10)")
        result = self.roots(model | {"history": {"u": 2, "v": 1.1e-10}}, "--count=1")
        self.assertAlmostEqual(result["steady"]["v"], 1e-10, delta=1e-22)
        self.assert_begins(result, [-0.3181315052 + 1.3372357014j])

    def test_models_that_have_no_roots(self):
        self.assert_refused(ordinary(u="sin(t) - u(t - 1)"), "m.toml:2: equations.u depends on t",
                            command="roots", ranks=2)
        self.assert_refused(on_rod("lap(u)", left={"dirichlet": "t > 5"}), "boundary.u.left",
                            command="roots")
        for rate, part in [("-u(t - 1 - 0.5*sin(t))", "the delay of u(t - 1 - 0.5*sin(t))"),
                           ("-u(t/2)", "the delay of u(t/2)"),
                           ("-integral(cos(t)*u(t - s), s, 0, 1)", "depends on t")]:
            self.assert_refused(ordinary(u=rate), part, command="roots")
        self.assert_fails(ordinary(u="1 + u(t - 1)^2"), "no steady state", "[steady]")
        self.assert_fails(on_rod("lap(u)", left={"neumann": 1}), "no steady state", ranks=2)
        self.assert_fails(heat("lap(u) - u(t - 1)"), "linear solves",
                          words=["-pc_type", "none", "-ksp_max_it", 3])
        self.assert_fails(ordinary(u="-sqrt(u(t - 1))"), "slope that is infinite")
        self.assert_fails(ordinary(u="log(u(t - 1))"), "at the guess", "undefined")
        self.assert_fails(ordinary(None, 2, u="2 - u(t - 1 + u)"), "future")

    def test_a_kink_at_the_steady_state_is_pointed_out(self):
        result = self.roots(ordinary(u="-u - 3*max(u(t - 1), 0)"))
        self.assertIn("kink", result["warnings"][0])
        # The rounding of a stiff term is no kink.
        result = self.roots(on_rod("lap(u) + u*(1 - u(t - 1))", history=1, cells=5000), "--count=1")
        self.assertEqual(result["warnings"], [])


class RootsAtZero(RootCase):
    def test_a_slow_root_beside_very_fast_rates_is_not_one(self):
        # The signal v is at once in balance, and the root is that of the first cosine.
        model = on_rod("lap(u) - chi*div(u*grad(v)) + u*(1 - u(t - 0.5))", {"chi": 4}, 1, 100, "pi")
        model["equations"]["v"] = "1e10*(lap(v) - v + u)"
        model["boundary"]["v"], model["history"]["v"] = model["boundary"]["u"], 1
        k = second_difference(100, pi, 1)
        for chi, ranks in [(4.01, 2), (3.99, 1)]:
            result = self.roots(model, "--count=1", f"--set=chi={chi}", ranks=ranks)
            root = zero_near(lambda z: z + k - chi * k / (1 + k) + exp(-z / 2), 0)
            self.assert_begins(result, [root], 1e-7)
            self.assertEqual((result["stable"], result["neutral"]), (chi < 4, []))

    def test_a_conserved_total_keeps_its_value(self):
        model = on_rod("0.1*lap(u) + 0.05*div(u*grad(u(t - 1)))", history="1 + x^2", cells=10)
        model["observe"] = {"total": "integral(u)"}
        result = self.roots(model, "--count=1", ranks=2)
        level = 4 / 3 + 1 / (6 * 10**2)
        self.assertAlmostEqual(result["steady"]["total"], level, delta=1e-11)
        self.assertAlmostEqual(values_of(result["neutral"])[0], 0, delta=1e-11)
        waves = [second_difference(10, 1, wave) for wave in range(1, 11)]
        each = [zero_near(lambda z: z + 0.1 * k + 0.05 * level * k * exp(-z), -0.4 + 2.5j)
                for k in waves]
        self.assert_begins(result, [max(each, key=lambda z: z.real)], 1e-9)
        self.assertTrue(result["stable"])

    def test_a_total_counts_what_is_in_transit(self):
        # S + I and those who recovered within the last two units of time add up to 1.2.
        model = ordinary(S="0.5*I(t - 2) - S*I", I="S*I - 0.5*I")
        model |= {"history": {"S": 0.6, "I": 0.3}}
        self.assert_close(self.roots(model, "--count=1")["steady"], {"S": 0.5, "I": 0.35}, 1e-10)

    def test_one_with_no_family_behind_it_is_not_called_stable(self):
        result = self.roots(ordinary(u="u(t - 1)^2"))
        self.assertEqual((result["stable"], result["neutral"]), (False, []))
        self.assertIn("nonlinear terms decide", result["warnings"][0])

    def test_a_defective_one_is_not_called_stable(self):
        wave = on_rod("v", cells=200) | {"history": {"u": 1, "v": 0}}
        wave["equations"]["v"] = "lap(u) + 0.1*lap(v) - (v - mean(v))"
        wave["boundary"]["v"] = wave["boundary"]["u"]
        # In each, a solution of the linearised equation is linear in t.
        for model, ranks in [(ordinary(x="y", y="y*x(t - 1)"), 1),
                             (ordinary(x="1e-6*y", y=0, z="-z(t - 1)"), 1),
                             (ordinary(u="u - u(t - 1)"), 1),
                             (ordinary(u="(u - u(t - 0.3))/0.3"), 1), (wave, 2)]:
            with self.subTest(model["equations"]):
                result = self.roots(model, "--count=2", ranks=ranks)
                self.assertFalse(result["stable"])
                self.assertIn("grows like t", result["warnings"][0])

    def test_a_multiple_one_or_a_slow_neighbour_is_not_defective(self):
        for model in [ordinary(x="z(t - 1)", y="2*z", z="-z(t - 1)"),
                      ordinary(x="y", y="-1e-6*y", z="-z(t - 1)"),
                      ordinary(u="0.999*(u - u(t - 1))")]:
            with self.subTest(model["equations"]):
                result = self.roots(model, "--count=2")
                self.assertEqual((result["stable"], result["warnings"]), (True, []))
