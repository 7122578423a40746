"""Thresholds depend neither on the units of the unknowns nor on the range that is scanned."""

import cmath
import math
import random
import re

from root_case import RootCase, ordinary


def model_of(parameters, history, **equations):
    return ordinary(parameters, **equations) | {"history": history}


def in_units(model, units):
    """The same model, with each unknown multiplied by its entry of `units`."""
    unknown = re.compile(rf"\b({'|'.join(units)})\b(\(t - tau\))?")
    return model | {
        "history": {name: value * units[name] for name, value in model["history"].items()},
        "equations": {
            name: f"{units[name]}*({unknown.sub(lambda m: f'({m[0]}/{units[m[1]]})', rate)})"
            for name, rate in model["equations"].items()}}


def chemostat(parameters, history):
    return model_of(parameters, history, S="D*(S0 - S) - m*S/(K + S)*X/Y",
                    X="exp(-D*tau)*m*S(t - tau)/(K + S(t - tau))*X(t - tau) - D*X")


CHEMOSTAT = chemostat({"D": 0.2, "S0": 10, "m": 1, "K": 0.5, "Y": 0.5, "tau": 1}, {"S": 1, "X": 2})
CHEMOSTAT_WASHOUT = math.log(10 / 10.5 / 0.2) / 0.2
PREDATOR = model_of({"tau": 1}, {"x": 0.1, "y": 1}, x="x*(1 - x) - x*y/(1 + x/2)",
                    y="10*exp(-0.3*tau)*x(t - tau)*y(t - tau)/(1 + x(t - tau)/2) - y/2")
PREDATOR_WASHOUT = math.log(40 / 3) / 0.3
VIRUS = model_of({"c": 23, "tau": 1}, {"T": 3e5, "I": 6e3, "V": 8e5},
                 T="1e4 - 0.01*T - 2.4e-8*T*V", I="2.4e-8*exp(-0.05)*T(t - tau)*V(t - tau) - I",
                 V="3000*I - c*V")
VIRUS_CLEARED = 72 * math.exp(-0.05)
GENE = model_of({"n": 5, "tau": 1100}, {"m": 1e-10, "p": 1e-8},
                m="1e-12/(1 + (p(t - tau)/1e-8)^n) - 5e-4*m", p="0.02*m - 5e-4*p")


class Scans(RootCase):
    def scan(self, model, span, **settings):
        return self.roots(model, "--count=1", "--threshold", span, **settings)

    def assert_loses_last_at(self, model, span, value):
        last = self.scan(model, span)["crossings"][-1]
        self.assertAlmostEqual(last["value"] / value, 1, delta=1e-8)
        self.assertEqual((last["kind"], last["event"], last["stable_below"]),
                         ("steady", "crosses", True))


class Units(Scans):
    def test_a_gene_in_moles_starts_to_oscillate(self):
        result = self.scan(GENE, "n=2:8")
        n, root = result["threshold"]["value"], 1j * result["threshold"]["frequency"]
        bound = 1 - 1 / (1 + (result["steady"]["p"] / 1e-8)**n)
        self.assertAlmostEqual((1 + root / 5e-4)**2, -n * bound * cmath.exp(-1100 * root),
                               delta=1e-8)
        self.assertAlmostEqual(n, 5.209614926, delta=1e-8)

    def test_a_sweep_in_moles_stays_on_its_branch(self):
        result = self.command("sweep", GENE, "--roots", "--count=1", "--vary=n=2:8:7")
        self.assertEqual([(run["branch"], run["stable"]) for run in result["runs"]],
                         4 * [(0, True)] + 3 * [(0, False)])

    def test_a_state_in_moles_and_cells_goes_to_infinity_and_has_no_fold(self):
        model = chemostat({"D": 5e-5, "S0": 5e-3, "m": 2e-4, "K": 1e-6, "Y": 5e13, "tau": 1800},
                          {"S": 1e-6, "X": 1e11})
        for span in ("D=1e-4:1.9e-4", "D=1e-5:1e-2"):
            result = self.scan(model, span)
            rate, = (crossing["value"] for crossing in result["crossings"])
            self.assertAlmostEqual(rate * math.exp(1800 * rate) / 2e-4, 5000 / 5001, delta=1e-9)
            warning, = result["warnings"]
            self.assertIn("without bound", warning)

    def test_washout_in_random_units(self):
        uniform = random.Random(1).uniform
        for model, span, value in [(CHEMOSTAT, "tau=1:9", CHEMOSTAT_WASHOUT),
                                   (PREDATOR, "tau=7:9", PREDATOR_WASHOUT),
                                   (VIRUS, "c=20:100", VIRUS_CLEARED)]:
            units = {name: 10**uniform(-15, 15) for name in model["history"]}
            with self.subTest(units):
                self.assert_loses_last_at(in_units(model, units), span, value)


class Ranges(Scans):
    def test_washout_is_found_from_any_range(self):
        for span in ("tau=0:10", "tau=5:10"):
            self.assert_loses_last_at(CHEMOSTAT, span, CHEMOSTAT_WASHOUT)
        for span in ("tau=6:10", "tau=0:9.5"):
            self.assert_loses_last_at(PREDATOR, span, PREDATOR_WASHOUT)

    def test_the_state_is_that_of_the_models_own_value(self):
        # At the low ends, the guesses lead to the states with no infection.
        self.assert_loses_last_at(VIRUS, "c=5:100", VIRUS_CLEARED)
        model = model_of({"b": 0.5}, {"S": 0.4, "I": 0.1}, I="b*S*I - 0.201*I",
                         S="0.001*(1 - S) - b*S*I + 0.2*exp(-0.03)*I(t - 30)")
        result = self.scan(model, "b=0.1:0.7", ranks=2)
        onset, hopf = result["crossings"]
        self.assertEqual((onset["stable_below"], hopf["stable_below"]), (False, True))
        self.assert_close(onset, {"value": 0.201, "frequency": 0}, 1e-9)
        self.assert_close(result["steady"], {"S": 1, "I": 0}, 1e-7)
        self.assertAlmostEqual(hopf["value"], 0.5402091115, delta=1e-9)

    def test_a_state_that_begins_within_the_range(self):
        model = ordinary({"p": 1}, 1, u="p - u(t - 0.1)^2")
        fold, hopf = self.scan(model, "p=-1:70")["crossings"]
        self.assertEqual((fold["event"], fold["stable_below"]), ("begins", False))
        self.assertAlmostEqual(fold["value"], 0, delta=1e-7)
        self.assertAlmostEqual(hopf["value"], (2.5 * math.pi)**2, delta=1e-7)
        model = ordinary({"p": 1}, 1, u="p*u - u(t - 0.1)^3")
        fork, = self.scan(model, "p=-1:2")["crossings"]
        self.assertEqual((fork["event"], fork["stable_below"]), ("merges", True))
        self.assertAlmostEqual(fork["value"], 0, delta=1e-7)

    def test_a_range_without_the_models_own_value_warns_of_another_state(self):
        # The guess leads to the state 0 at p = 1, and to the state p - 2 from p = 3 on.
        model = ordinary({"p": 1}, 1, u="u*(p - 2 - u(t - 1))")
        result = self.scan(model, "p=3:4")
        self.assertAlmostEqual(result["threshold"]["value"], 2 + math.pi / 2, delta=1e-9)
        self.assertIn("own p = 1;", result["warnings"][0])
