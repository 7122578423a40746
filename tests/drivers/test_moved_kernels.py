"""Narrow kernels of area 1, which something moves about in a long window."""

import math
import random

from harness import Case

SHAPES = {
    "bell": "exp(-{z}^2)/sqrt(pi)",
    "box": "(abs({z}) < 0.5)",
    "window": "({z} > 0)*({z} < 1)",
    "hat": "max(0, 1 - abs({z}))",
    "arch": "6*max(0, {z})*max(0, 1 - {z})",
    "dome": "0.75*max(0, 1 - {z}^2)",
    "curved box": "({z}*(1 - {z}) > 0)",
    "hump": "140*(max(0, {z})*max(0, 1 - {z}))^3",
    "gamma": "max({z}, 0)*exp(-max({z}, 0))",
    "twin": "2*{z}^2*exp(-{z}^2)/sqrt(pi)",
    "cusp": "exp(-abs({z}))/2",
    "soft box": "(tanh({z}) - tanh({z} - 1))/2",
    "sech": "1/(2*cosh({z})^2)",
    "power": "2^(-{z}^2)*sqrt(log(2)/pi)",
    "rational": "8/(3*pi)/(1 + {z}^2)^3",
}
ROD = {"domain": {"x": [0, 1], "cells": 8}}


def integral(shape, centre, width, longest=100, reads="v(t - s)"):
    kernel = SHAPES[shape].format(z=f"((s - ({centre}))/{width})")
    return f"integral({kernel}/{width}*{reads}, s, 0, {longest})"


def gathering(rate, m=30, **tables):
    """u' = rate, beside m, which drifts, v = t and w = 1."""
    return {"equations": {"u": rate, "m": "0.01", "v": "1", "w": "0"},
            "history": {"u": 0, "m": m, "v": "t", "w": 1}, "time": {"end": 2}} | tables


class MovedKernels(Case):
    def test_every_shape_that_a_number_moves(self):
        # It begins in the middle of the window, where a panel has its centre or its end.
        for shape in SHAPES:
            with self.subTest(shape):
                model = gathering(integral(shape, "m", 1e-4, reads="w(t - s)"), 50)
                self.assertAlmostEqual(self.solve(model)["observe"]["u"], 2, delta=1e-5)

    def test_whatever_moves_it(self):
        # With the centre at c, u' = t - c.
        for centre, wanted in (("m(t - 1)", -58.005), ("30 + t", -60), ("30.3", -58.6)):
            with self.subTest(centre):
                found = self.solve(gathering(integral("bell", centre, 1e-6)))["observe"]["u"]
                self.assertAlmostEqual(found, wanted, delta=1e-4)

    def test_an_outer_variable_moves_it(self):
        inner = integral("bell", "20 + 50*r", 1e-3)
        found = self.solve(gathering(f"integral({inner}, r, 0, 1)"))["observe"]["u"]
        self.assertAlmostEqual(found, -88, delta=1e-4)

    def test_a_mean_a_field_or_position_moves_it_on_any_ranks(self):
        observe = {"left": "u(x = 0)", "inside": "u(x = 0.375)"}
        for shape, centre, left, inside, ranks in (
                ("bell", "mean(m)", -78.02, -78.02, 2), ("bell", "m", -58.02, -73.02, 3),
                ("box", "m", -58.02, -73.02, 1), ("hat", "10 + 80*x", -18, -78, 2)):
            with self.subTest(shape=shape, centre=centre):
                model = gathering(integral(shape, centre, 1e-3), "30 + 20*x", observe=observe,
                                  **ROD)
                self.assert_close(self.solve(model, ranks=ranks)["observe"],
                                  {"left": left, "inside": inside}, 1e-4)

    def test_a_gamma_kernel_with_a_short_mean(self):
        rate = "integral((9/m)^9*s^8*exp(-9*s/m)/40320*v(t - s), s, 0, 1e5)"
        self.assertAlmostEqual(self.solve(gathering(rate, 0.01))["observe"]["u"], 1.96, delta=1e-5)

    def test_units_and_place_change_nothing(self):
        draw = random.Random(3)
        for shape in ("bell", "box", "hat", "cusp", "rational"):
            unit, place = 10 ** draw.uniform(-9, 9), draw.uniform(1, 99)
            size = 10 ** draw.uniform(-12, 12)
            rate = integral(shape, f"m*{unit / size}", unit * 10 ** draw.uniform(-5, -2),
                            100 * unit)
            model = {"equations": {"u": f"{rate}/{unit}", "m": f"{0.01 * size / unit}", "v": "0"},
                     "history": {"u": 0, "m": place * size, "v": 1}, "time": {"end": 2 * unit}}
            self.assertAlmostEqual(self.solve(model)["observe"]["u"], 2, delta=1e-5, msg=shape)

    def test_the_roots_see_it_too(self):
        # At rest m = pi/2, and u' = -u(t - pi/2) has the root i.
        model = {"equations": {"u": "-" + integral("bell", "m", 1e-4, 5, "u(t - s)"),
                               "m": "pi/2 - m"}, "history": {"u": 0, "m": 1}, "time": {"end": 1}}
        root = self.command("roots", model, "--no-output", "--count", 1)["roots"][0]
        self.assertAlmostEqual(math.hypot(root["re"], root["im"] - 1), 0, delta=1e-6)
