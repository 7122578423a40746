"""How the ranks share a grid, and that the answer does not depend on it."""

from harness import Case

PLATE = {
    "domain": {"x": [0, 1], "y": [0, 1], "cells": 24},
    "equations": {"u": "0.01*lap(u) + u*(1 - u(t - 1))"},
    "boundary": {"u": {"all": {"dirichlet": 0}}},
    "history": {"u": "sin(pi*x)*sin(pi*y)*(1 + x)"},
    "time": {"end": 0.2},
    "observe": {"point": "u(x = 0.3, y = 0.6)", "mass": "integral(u)"},
}
LINE = {
    "domain": {"x": [0, 1], "cells": 1200},
    "equations": {"u": "div(0.01*(2 + sin(6*x))*grad(u)) + u*(1 - u(t - 1))"},
    "boundary": {"u": {"all": {"neumann": 0}}},
    "history": {"u": "1 + 0.5*cos(pi*x)"},
    "time": {"end": 0.2},
    "observe": {"point": "u(x = 0.3)", "mass": "integral(u)"},
}


class Division(Case):
    def assert_agrees_with_one_rank(self, model, *words, ranks, within=1e-11):
        """Returns what -ts_view says on those ranks."""
        shared, view = self.view(model, *words, ranks=ranks)
        self.assert_close(shared["observe"], self.solve(model, *words)["observe"], within)
        return view

    def test_a_relayed_transform_is_exact(self):
        view = self.assert_agrees_with_one_rank(
            PLATE, "-ts_dt", 0.1, "-ts_order", 2, "-phi_type", "transform", "-phi_latency", 1e4,
            ranks=8)
        self.assertIn("with 2 all-to-alls each", view)

    def test_a_slow_network_sends_auto_to_vbdf(self):
        model = PLATE | {"domain": PLATE["domain"] | {"cells": 96}, "time": {"end": 0.05}}
        view = self.assert_agrees_with_one_rank(
            model, "--set", "equations.u=lap(u) + u*(1 - u(t - 1))", "-phi_bandwidth", 0.05,
            ranks=2, within=1e-5)
        self.assertIn("type: vbdf", view)
        self.assertIn("chosen because on 2 ranks", view)

    def test_the_ranks_share_the_solves_on_a_line(self):
        view = self.assert_agrees_with_one_rank(LINE, "-ts_dt", 0.05, ranks=4)
        self.assertIn("phi engine: contour", view)
        view = self.assert_agrees_with_one_rank(LINE, "-ts_dt", 0.05, "-ts_type", "imexbdf",
                                                ranks=4)
        self.assertIn("preonly with spike", view)
