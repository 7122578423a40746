"""Roots of waves that are too short for a coarse grid, against their dispersion relations."""

import cmath
import math

from characteristic import zero_near
from root_case import RootCase, values_of

SWIFT_HOHENBERG = {
    "parameters": {"r": 0.01},
    "domain": {"x": [0, 80], "periodic": ["x"]},
    "equations": {"u": "(r - 1)*u - 2*lap(u) - lap(lap(u)) - u^3"},
    "history": {"u": 0},
    "time": {"end": 100}}
# Thirteen waves are the first to grow.
ONSET = (1 - (2 * math.pi * 13 / 80)**2)**2


def schnakenberg(length, made="u^2*v", **domain):
    """At rest at u = 1, v = 0.9. Waves of length 11 or so grow for d above 8.57."""
    return {
        "parameters": {"d": 10},
        "domain": {"x": [0, length], "periodic": ["x"]} | domain,
        "equations": {"u": f"lap(u) + 0.1 - u - 2*u^2*v + 3*{made}",
                      "v": "d*lap(v) + 0.9 - u^2*v"},
        "history": {"u": 1, "v": 0.9},
        "time": {"end": 100}}


def growth(square, delay=0):
    """Of Schnakenberg's wave with this squared number, for d = 10."""
    def function(z):
        gain = 3 * cmath.exp(-z * delay) - 2
        return (z + square + 1 - 1.8 * gain) * (z + 10 * square + 1) + 1.8 * gain
    return zero_near(function, 0.1).real


def squares(length):
    """Those of the periodic waves around the peak."""
    return [k**2 for n in range(length) if 0.45 < (k := 2 * math.pi * n / length) < 0.7]


class ShortWaves(RootCase):
    def assert_leads(self, result, rate):
        self.assertEqual(result["warnings"], [])
        self.assertEqual(result["stable"], rate < 0)
        self.assertAlmostEqual(values_of(result["roots"])[0], rate, delta=1e-4 * abs(rate))

    def test_a_pattern_on_a_long_ring(self):
        result = self.roots(schnakenberg(200), "--count", 1)
        self.assert_leads(result, max(map(growth, squares(200))))

    def test_a_delayed_pattern(self):
        model = schnakenberg(200, "u(t - 0.1)^2*v(t - 0.1)")
        self.assert_leads(self.roots(model, "--count", 1),
                          max(growth(square, delay=0.1) for square in squares(200)))

    def test_a_threshold(self):
        found = self.roots(SWIFT_HOHENBERG, "--count", 1, "--threshold", "r=-0.01:0.01",
                           "-roots_scan", 1)["threshold"]
        self.assertAlmostEqual(found["value"], ONSET, delta=1e-4 * ONSET)

    def test_a_sweep(self):
        rows = self.command("sweep", SWIFT_HOHENBERG, "--roots", "--count", 1,
                            "--vary", "r=-0.01:0.01:2", "--no-output")["runs"]
        self.assertEqual(len(rows), 2)
        for row in rows:
            self.assert_leads(row, row["parameters"]["r"] - ONSET)

    def test_two_ranks(self):
        self.assert_leads(self.roots(SWIFT_HOHENBERG, "--count", 1, ranks=2), 0.01 - ONSET)

    def test_the_top_of_a_dense_band(self):
        model = schnakenberg(2000, cells=1024, order=4)
        first = values_of(self.roots(model, "--count", 1)["roots"])[0]
        self.assertAlmostEqual(first, max(map(growth, squares(2000))), delta=1e-4)

    def test_waves_out_of_reach_leave_the_verdict_open(self):
        result = self.roots(schnakenberg(10**6), "--count", 1)
        self.assertIsNone(result["stable"])
        self.assertIn("waves of length 11", result["warnings"][-1])

    def test_given_cells_are_warned_of(self):
        model = schnakenberg(200, cells=20)
        self.assertIn("raise domain.cells", self.roots(model)["warnings"][-1])
        self.assert_fails(model, "waves of length", words=["--threshold", "d=8:10"])

    def test_waves_that_only_decay_take_no_cells(self):
        result = self.roots(schnakenberg(200), "--count", 1, "--set", "d=2")
        self.assertEqual((result["stable"], result["warnings"]), (True, []))
        self.assertLessEqual(result["space"]["cells"], 32)
