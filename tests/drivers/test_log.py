"""What -log_view counts, against what follows from the grid."""

import csv
from collections import defaultdict, namedtuple

from harness import ROD, Case

Entry = namedtuple("Entry", "count seconds messages bytes reductions flops")
CELLS = 24
STEPS = 8
# The flops for each point that see whether a rate is finite.
CHECK = 2


def torus(equation, **domain):
    return {"domain": {"x": [0, 1], "y": [0, 1], "cells": CELLS, "periodic": ["x", "y"]} | domain,
            "equations": {"u": equation}, "history": {"u": "sin(2*pi*x)*cos(2*pi*y)"},
            "time": {"end": STEPS / 64}}


class Log(Case):
    def logged(self, model, *words, ranks=1):
        """The entries of all ranks, by stage and event. PETSc adds what a rank sends to what it
        receives."""
        self.command("run", model, *words, "-log_view", ":log.csv:ascii_csv", ranks=ranks)
        entries = defaultdict(list)
        with open(self.folder / "log.csv") as file:
            for row in list(filter(None, csv.reader(file)))[1:]:
                entries[row[0], row[1]].append(Entry(*map(float, row[3:9])))
        return entries

    def euler(self, model, *words, ranks=1):
        return self.logged(model, "--no-output", "-ts_type", "adams", "-ts_order", 1, "-ts_dt",
                           1 / 64, *words, ranks=ranks)

    def test_a_halo_is_a_row_for_each_neighbour(self):
        log = self.euler(torus("1e-3*lap(u)"), "-da_processors_y", 3, ranks=3)
        self.assertEqual(len(log["Steps", "TarryRHS"]), 3)
        for rhs in log["Steps", "TarryRHS"]:
            self.assertGreaterEqual(rhs.count, STEPS)
            self.assertEqual(rhs.messages, 4 * rhs.count)
            self.assertEqual(rhs.bytes, 8 * CELLS * rhs.messages)
            # Five points take nine operations, and the coefficient one.
            self.assertEqual(rhs.flops, (10 + CHECK) * CELLS**2 / 3 * rhs.count)

    def test_a_step_takes_one_reduction(self):
        short, long = (self.euler(torus("-u"), "-ts_max_time", end, ranks=2)["Steps", "summary"]
                       for end in (1, 1.5))
        self.assertEqual([late.reductions - early.reductions for early, late in zip(short, long)],
                         [32, 32])

    def test_a_halo_of_order_8_is_four_rows(self):
        log = self.euler(torus("1e-4*lap(u)", order=8), "-da_processors_y", 3, ranks=3)
        rhs = log["Steps", "TarryRHS"][1]
        self.assertGreaterEqual(rhs.count, STEPS)
        self.assertEqual(rhs.messages, 4 * rhs.count)
        self.assertEqual(rhs.bytes, 4 * 8 * CELLS * rhs.messages)

    def test_each_operation_of_a_formula_counts_once_for_each_point(self):
        rhs, = self.euler(torus("sin(u*u)*exp(u)"))["Steps", "TarryRHS"]
        self.assertGreaterEqual(rhs.count, STEPS)
        self.assertEqual(rhs.flops, (4 + CHECK) * CELLS**2 * rhs.count)

    def test_a_transform_sends_a_block_to_each_other_rank(self):
        # A drift in g keeps it from running between the transforms, where it would count as theirs.
        log = self.logged(torus("lap(u) + u*dx(u)", cells=32), "--no-output", "-ts_dt", 1 / 64,
                          "-phi_type", "transform", "-da_processors_y", 2, ranks=2)
        self.assertEqual(len(log["Steps", "TarryTransform"]), 2)
        for entry in log["Steps", "TarryTransform"]:
            self.assertGreaterEqual(entry.count, 2 * STEPS)
            self.assertEqual((entry.messages, entry.reductions), (2 * entry.count, 0))
            self.assertEqual(entry.bytes, 8 * 16 * 16 * entry.messages)
            self.assertEqual(entry.flops, 2 * 16 * (2.5 * 32 * 5) * entry.count)

    def test_each_kind_of_work_has_its_stage(self):
        model = ROD | {"domain": {"x": [0, 1], "accuracy": 1e-4}}
        for method in ("expadams", "vbdf", "hb", "arkimex"):
            log = self.logged(model, "-ts_type", method)
            for stage in ("Set-up", "Trial grids", "Steps", "Output", "Checkpoints"):
                self.assertGreater(log[stage, "summary"][0].seconds, 0, (method, stage))
            for stage in ("Trial grids", "Steps"):
                self.assertGreater(log[stage, "TarryStep"][0].flops, 0, (method, stage))
            self.assertGreater(log["Steps", "TarryHistory"][0].flops, 0, method)
            self.assertGreater(log["Checkpoints", "TarryCheckpoint"][0].count, 1, method)
