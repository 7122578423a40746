"""Places that many points read, each at a time of its own."""

import meshing
from harness import Case

SQUARE = {"x": [0, 1], "y": [0, 1], "cells": 30}


def listening(domain, x, y):
    """Every domain interpolates the solution exactly, and a forcing makes up for what is heard."""
    exact = {"u": "(1 + x + 2*y)*cos(t)"}
    return {"define": {"lag": "0.5*abs(x - 0.5) + 0.1*y"}, "domain": domain,
            "equations": {"u": f"-(1 + x + 2*y)*sin(t) - u(t - lag, x = {x}, y = {y})"
                               f" + (1 + {x} + 2*{y})*cos(t - lag)"},
            "history": exact, "exact": exact, "time": {"end": 1}, "solver": {"rtol": 1e-7}}


class Signals(Case):
    def test_one_place_two_places_a_line_and_a_small_patch(self):
        (self.folder / "m.msh").write_text(meshing.box(28))
        for domain, x, y, ranks in ((SQUARE | {"order": 4, "cells": 8}, "0.91", "0.72", 1),
                                    (SQUARE, "if(x < 0.5, 0.81, 0.13)", "0.49", 1),
                                    (SQUARE, "x", "0.95", 3),
                                    (SQUARE, "(0.5 + 0.01*x*t)", "(0.5 + 0.01*y)", 1),
                                    ({"mesh": "m.msh"}, "0.91", "0.72", 2)):
            result = self.solve(listening(domain, x, y), ranks=ranks)
            self.assertLess(result["error"]["worst"], 2e-6, (x, y))

    def test_a_shared_place_outside_is_named(self):
        done = self.launch("run", self.path_of(listening(SQUARE, "0.5", "(0.9 + t)")),
                           "--no-output")
        self.assertNotEqual(done.returncode, 0)
        self.assertIn("outside the domain", done.stderr)

    def test_a_past_that_the_history_has_thinned_or_cut_down_to_the_place(self):
        exact = {"u": "(1 + x)*cos(t)"}
        for field in ("0", "0.01*(u(t - 9) - (1 + x)*cos(t - 9))"):
            rate = f"-(1 + x)*sin(t) + {field} + 0.1*(u(t - 8 - x, x = 0.31) - 1.31*cos(t - 8 - x))"
            model = {"domain": {"x": [0, 1], "cells": 2000}, "equations": {"u": rate},
                     "history": exact, "exact": exact, "time": {"end": 20},
                     "solver": {"rtol": 1e-8}}
            result = self.solve(model, "-ts_type", "hb")
            self.assertLess(result["error"]["worst"], 1e-6, field)
