"""The default tolerance has no scale of its own.

Values that are not exact come from the method of steps with DOP853 at a tight tolerance, in
variables of size 1.
"""

import cmath
import math
import random

from harness import Case

SEALED = {"u": {"all": {"neumann": 0}}}


def lumped(end, observe=None, **unknowns):
    """A model with no domain. Each unknown is a pair of its rate and its history."""
    return {"equations": {name: rate for name, (rate, _) in unknowns.items()},
            "history": {name: past for name, (_, past) in unknowns.items()},
            "time": {"end": end}, "observe": observe}


CONTACTS = "if(t > 20 and t < 200, 0.02, 0.5)*S*I(t - 1)"
LOCKDOWN = lumped(330, S=(f"-{CONTACTS}", 1), I=(f"{CONTACTS} - 0.2*I", 1e-6))
CIRCUIT = lumped(1000, m=("1e-9/(1 + (1e9*p(t - 20))^4) - 0.03*m", 0), p=("0.03*(m - p)", 0))
PRESSURE = lumped(30, {"swing": "p - 101325"}, p=("-1.5*(p(t - 1) - 101325)", 101325.1))


class Scaled(Case):
    def assert_ratio(self, model, wanted, within, *words, most_steps=math.inf, ranks=1):
        result = self.solve(model, *words, ranks=ranks)
        for name, value in wanted.items():
            self.assertAlmostEqual(result["observe"][name] / value, 1, delta=within, msg=name)
        self.assertLessEqual(result["steps"], most_steps)
        return result


class SmallValues(Scaled):
    def test_an_epidemic_that_dips_has_no_early_second_wave(self):
        for method in ("auto", "vbdf", "dp5", "rk", "rosw"):
            self.assert_ratio(LOCKDOWN, {"I": 5.34833e-7}, 1e-3, "-ts_type", method)

    def test_prey_falls_to_1e_55(self):
        model = lumped(100, x=("x*(1 - y)", 10), y=("y*(x(t - 0.1) - 1)", 1))
        self.assert_ratio(model, {"x": 3.450377e-55}, 1e-2)

    def test_a_circuit_in_molar_units(self):
        for method in ("auto", "expadams", "vbdf", "arkimex"):
            self.assert_ratio(CIRCUIT, {"p": 2.23018721e-9}, 1e-3, "-ts_type", method)

    def test_a_field_in_si_units(self):
        model = {"domain": {"x": [0, 1e-4], "cells": 100}, "boundary": SEALED,
                 "equations": {"u": "1e-10*lap(u) - u/2 + 2*u(t - 5)/(1 + (1e9*u(t - 5))^4)"},
                 "history": {"u": "1e-9*(1 + cos(1e4*pi*x)/2)"}, "time": {"end": 200},
                 "observe": {"left": "u(x = 0)"}}
        for ranks in (1, 3):
            self.assert_ratio(model, {"left": 1.96045349e-9}, 1e-3, ranks=ranks)

    def test_a_seed_beside_a_stiff_unknown_finds_its_cycle(self):
        model = lumped(1000, {"radius": "sqrt(x^2 + y^2)"},
                       x=("x/10 - 10*y - x*(x^2 + y^2)", 1e-10),
                       y=("y/10 + 10*x - y*(x^2 + y^2)", 0), v=("1e6*(1 - v^3)", 0.5))
        self.assert_ratio(model, {"radius": math.sqrt(0.1)}, 1e-3)

    def test_a_swing_about_an_offset(self):
        for method in ("auto", "vbdf", "rk"):
            self.assert_ratio(PRESSURE, {"swing": -0.03943746}, 1e-3, "-ts_type", method)

    def test_a_stiff_method_leaves_an_unstable_state(self):
        model = lumped(1000, u=("2*u*(1 - v(t - 1))", 1 + 1e-9), v=("1e4*(u^2 - v^2)", 1))
        found = self.solve(model | {"output": {"after": 900}})["statistics"]["u"]
        self.assertAlmostEqual(found["max"], 2.902, delta=0.015)

    def test_one_active_point_is_not_diluted(self):
        model = {"domain": {"x": [0, 5000], "cells": 5000}, "history": {"u": 1.2},
                 "equations": {"u": "if(x < 0.5, 0.2*u(t - 17)/(1 + u(t - 17)^10) - u/10, 0)"},
                 "time": {"end": 300}, "observe": {"left": "u(x = 0)"}}
        self.assert_ratio(model, {"left": 1.1525151}, 3e-5)


class Floors(Scaled):
    """No unknown is asked for more than rounding allows."""

    def assert_at_rest(self, model, wanted, most_steps):
        result = self.solve(model, "-ts_max_steps", most_steps)
        self.assert_close(result["observe"], wanted, 1e-9)

    def test_decay_to_a_steady_state_or_to_zero(self):
        self.assert_at_rest(lumped(2000, u=("u*(1 - u(t - 1))", 0.5)), {"u": 1}, 700)
        self.assert_at_rest(lumped(2000, u=("-u(t - 1)", 1)), {"u": 0}, 6000)

    def test_a_rate_that_cancels(self):
        self.assert_at_rest(lumped(2000, u=("1 - exp(u(t - 1))", 1)), {"u": 0}, 2000)

    def test_an_unknown_that_follows_a_difference(self):
        for difference in ("a - b", "a - a(t - 2)"):
            model = lumped(2000, a=("0.3 - a(t - 1)/10", 0), b=("2.1 - 0.7*b", 0),
                           d=(f"{difference} - d", 0))
            self.assert_at_rest(model, {"a": 3, "d": 0}, 1500)

    def test_a_field_that_follows_the_slope_of_another(self):
        model = {"domain": {"x": [0, 1], "cells": 50}, "boundary": SEALED,
                 "equations": {"u": "0.1*lap(u) + u*(1 - u(t - 0.5))", "v": "dx(u) - v"},
                 "history": {"u": "0.5 + x^2", "v": 0}, "time": {"end": 1000},
                 "observe": {"u0": "u(x = 0.3)", "v0": "v(x = 0.3)"}}
        self.assert_at_rest(model, {"u0": 1, "v0": 0}, 2000)

    def test_a_field_that_is_fed_from_the_empty_ground_of_another(self):
        # From the exponential of the matrix. The delay only shifts c in time.
        for source, end, ranks in (("a(x = 1)", 0.5, 1), ("a(t - 0.25, x = 1)", 0.75, 2)):
            model = {"domain": {"x": [0, 1], "cells": 40}, "time": {"end": end},
                     "equations": {"a": "lap(a)", "c": source + " - c"},
                     "boundary": {"a": {"left": {"dirichlet": 1}, "right": {"neumann": 0}}},
                     "history": {"a": 0, "c": 0}, "observe": {"got": "c(x = 0.5)"}}
            self.assert_ratio(model, {"got": 0.1301205}, 1e-5, "-ts_max_steps", 1000, ranks=ranks)

    def test_the_product_of_two_fronts_that_have_not_met(self):
        model = {"domain": {"x": [0, 1], "cells": 40}, "time": {"end": 5},
                 "equations": {"a": "0.01*lap(a) + a*(1 - a - b)",
                               "b": "0.01*lap(b) + b*(1 - a - b)",
                               "c": "0.01*lap(c) + a*b - c"},
                 "boundary": dict.fromkeys("abc", SEALED["u"]), "observe": {"got": "c(x = 0.5)"},
                 "history": {"a": "exp(-400*x^2)", "b": "exp(-400*(x - 1)^2)", "c": 0}}
        self.assert_ratio(model, {"got": 0.1015496}, 1e-5, "-ts_max_steps", 1000)

    def test_a_method_of_low_order_is_not_held_to_its_own_short_steps(self):
        model = lumped(10, u=("2*u*(1 - u(t - 1))", 0.5))
        words = ("-ts_type", "vbdf", "-ts_order", 1, "-ts_rtol", 1e-5)
        by_size = self.solve(model, *words, "-ts_atol", 0)
        self.assertLess(self.solve(model, *words)["steps"], 5 * by_size["steps"])

    def test_a_chain_that_sets_out_from_zero(self):
        model = lumped(10, a=("1 - a", 0), b=("a(t - 1) - b", 0), c=("b^2 - c", 0),
                       d=("c(t - 1)^3 - d", 0))
        self.assert_ratio(model, {"d": 0.8187078}, 1e-5, most_steps=500)


class Chains(Scaled):
    """Transit compartments fill as the incomplete gamma function says."""

    def test_of_any_length_from_zero(self):
        for length, delay, method in ((6, 1, "auto"), (12, 1, "dp5"), (35, 0, "auto"),
                                      (50, 1, "auto"), (35, 0, "vbdf"), (20, 1, "expadams")):
            links = {f"x{k}": (f"{f'x{k - 1}' if k else 1} - x{k}", 0) for k in range(length + 1)}
            model = lumped(10, last=(f"x{length} - last(t - {delay})", 0), **links)
            full = sum(math.exp(-10) * 10**k / math.factorial(k) for k in range(length + 1, 150))
            with self.subTest(length=length, method=method):
                self.assert_ratio(model, {f"x{length}": full}, 1e-4, "-ts_type", method,
                                  most_steps=20000 if method == "vbdf" else 5000)


class LongRuns(Scaled):
    """An unknown sets out from zero in a tiny part of the run."""

    def test_a_fast_intermediate_passes_on_what_it_gets(self):
        for rate, end in ((3e5, 1e6), (1e9, 1e12)):
            model = lumped(end, a=("1 - a", 0), b=(f"a^2 - {rate}*b", 0), c=(f"{rate}*b", 0))
            self.assert_ratio(model, {"b": 1 / rate, "c": end - 1.5}, 1e-6, most_steps=2000)

    def test_a_flash_at_the_start_is_integrated(self):
        model = lumped(1e7, a=("1e6*exp(-1e6*t)", 0), b=("1e12*t*exp(-1e6*t)", 0))
        self.assert_ratio(model, {"a": 1, "b": 1}, 1e-5)

    def test_a_late_dose_into_a_fast_chain(self):
        model = lumped(2e4, a=("(t > 1e4) - 1e6*a", 0), b=("1e6*a - 3e6*b", 0), c=("3e6*b", 0))
        self.assert_ratio(model, {"c": 1e4}, 1e-6, most_steps=2000)

    def test_robertsons_reaction_to_its_classical_end(self):
        # The value is Radau's.
        model = lumped(4e10, a=("1e4*b*c - 0.04*a", 1), b=("0.04*a - 1e4*b*c - 3e7*b^2", 0),
                       c=("3e7*b^2", 0))
        for method in ("auto", "vbdf"):
            self.assert_ratio(model, {"a": 5.208345e-8}, 1e-4, "-ts_type", method, most_steps=3000)


class GivenTolerances(Scaled):
    MODEL = lumped(40, a=("-a", 1), b=("-b/10", 1))

    def test_an_atol_ends_the_following_of_one_unknown(self):
        wanted = {"b": math.exp(-4)}
        followed = self.assert_ratio(self.MODEL, wanted | {"a": math.exp(-40)}, 1e-4)
        in_file = self.assert_ratio(self.MODEL | {"solver": {"atol": {"a": 1e-4}}}, wanted, 1e-4,
                                    most_steps=0.7 * followed["steps"])
        as_option = self.solve(self.MODEL, "-ts_atol", "a=1e-4")
        self.assertEqual(as_option["observe"], in_file["observe"])

    def test_an_atol_must_name_an_unknown(self):
        self.assert_refused(self.MODEL | {"solver": {"atol": {"c": 1e-4}}}, "'c'")
        self.assert_refused(self.MODEL, "'c'", words=["-ts_atol", "c=1e-4"])


class Units(Case):
    """Seeded changes of units and offsets, beside the same model in units of 1."""

    @staticmethod
    def in_units(u=1, v=1, time=1, length=1, offset=0, domain=None, stiffness=1):
        prey, predators = f"((u - {offset})/{u})", f"(v/{v})"
        earlier = f"((u(t - {0.6 * time}) - {offset})/{u})"
        rates = {"u": f"{u / time}*{prey}*(1 - {earlier} - {predators}/2)",
                 "v": f"{stiffness * v / time}*({prey}^2 - {predators}^3)"}
        shape, where = "1", ""
        if domain:
            rates = {name: f"{0.02 * length**2 / time}*lap({name}) + {rate}"
                     for name, rate in rates.items()}
            shape, where = f"(1 + cos(pi*x/{length})/2)", f"(x = {0.25 * length})"
        return {"domain": domain and {"x": [0, length], "cells": domain},
                "equations": rates, "time": {"end": 8 * time},
                "boundary": domain and {name: {"all": {"neumann": 0}} for name in rates},
                "history": {"u": f"{offset} + {0.2 * u}*{shape}", "v": 0},
                "observe": {"prey": f"(u{where} - {offset})/{u}", "predators": f"v{where}/{v}"}}

    def assert_independent(self, seed, trials, **kind):
        noise = random.Random(seed)
        tight = self.solve(self.in_units(**kind), "-ts_rtol", 1e-11)["observe"]
        wanted = {name: tight[name] for name in ("prey", "predators")}
        steps = self.solve(self.in_units(**kind))["steps"]
        for _ in range(trials):
            units = {name: 10 ** noise.uniform(-span, span)
                     for name, span in (("u", 15), ("v", 15), ("time", 9), ("length", 6))}
            units["offset"] = noise.choice([0, 1e4]) * units["u"]
            with self.subTest(**units):
                result = self.solve(self.in_units(**units, **kind))
                self.assert_close(result["observe"], wanted, 1e-5)
                self.assertLess(result["steps"], 2 * steps)

    def test_with_no_domain(self):
        self.assert_independent(1, 5)

    def test_of_a_stiff_equation(self):
        self.assert_independent(2, 5, stiffness=1e5)

    def test_of_fields(self):
        self.assert_independent(3, 5, domain=40)

    def test_of_stiff_fields(self):
        self.assert_independent(4, 5, domain=40, stiffness=1e5)


class Ramps(Case):
    def test_dirichlet_data_whose_terms_cancel_at_first(self):
        """Once the start is forgotten, the far end of the rod swings as cosh(sqrt(i) x) says."""
        for unit in (1, 1e-15):
            rod = {"domain": {"x": [0, 1], "cells": 12, "order": "spectral"},
                   "equations": {"u": "lap(u)", "v": "u - v"},
                   "boundary": {"u": {"left": {"dirichlet": f"{unit}*(1 - cos(t))"},
                                      "right": {"neumann": 0}}},
                   "history": {"u": 0, "v": 0}, "time": {"end": 10},
                   "observe": {"far": f"u(x = 1)/{unit}"}}
            found = self.solve(rod, "-ts_max_steps", 2000)["observe"]
            self.assert_close(found, {"far": 1 - (cmath.exp(10j) / cmath.cosh(1j**0.5)).real}, 1e-5)
