"""tarry check --ranks describes a job as its ranks would, without having them."""

from harness import DECAY, ROOT, Case

PLATE = {"domain": {"x": [0, 1], "y": [0, 1], "cells": 32},
         "equations": {"u": "0.01*lap(u) + u*(1 - u(t - 1))"},
         "boundary": {"u": {"all": {"neumann": 0}}}, "history": {"u": "0.5 + 0.4*cos(pi*x)"},
         "time": {"end": 5}}


class Sizing(Case):
    def test_it_agrees_with_ranks_that_are_there(self):
        for words in ((), ("-ts_type", "vbdf"), ("-phi_type", "chebyshev", "-ts_dt", 0.1)):
            with self.subTest(words=words):
                real = self.command("check", PLATE, *words, ranks=3)
                sized = self.command("check", PLATE, *words, "--ranks", 3)
                for key in ("unknowns", "method", "engine"):
                    self.assertEqual(sized[key], real[key])
                self.assertEqual(sized["rank"]["unknowns"], 33 * 11)
                self.assertAlmostEqual(sized["rank"]["memory_bytes"] / sized["memory_bytes"], 1 / 3,
                                       places=4)

    def test_a_coarser_grid_stands_in_for_one_that_it_need_not_allocate(self):
        words = ("--set", "domain.cells=1024")
        real = self.command("check", PLATE, *words)
        sized = self.command("check", PLATE, *words, "--ranks", 1)
        self.assertEqual(sized["unknowns"], 1025 ** 2)
        self.assertAlmostEqual(sized["memory_bytes"] / real["memory_bytes"], 1, delta=0.01)

    def test_halos_of_a_job_far_beyond_this_machine(self):
        model = PLATE | {"domain": {"x": [0, 1], "y": [0, 1], "cells": 32768, "periodic": True},
                         "boundary": None}
        sized = self.command("check", model, "--ranks", 4096, "-ts_type", "rk",
                             "-da_processors_x", 64)
        self.assertEqual(sized["division"], [64, 64])
        self.assertEqual((sized["nodes"], sized["idle_ranks"]), (64, 0))
        self.assertEqual(sized["rank"]["unknowns"], 512 ** 2)
        self.assertEqual(sized["rank"]["product"], {"messages": 4, "bytes": 4 * 512 * 8})

    def test_idle_ranks_are_counted(self):
        self.assertEqual(self.command("check", PLATE, "--ranks", 200)["idle_ranks"], 200 - 11 * 11)
        self.assertEqual(self.command("check", DECAY, "--ranks", 8)["idle_ranks"], 7)

    def test_a_mesh_has_four_times_the_unknowns_for_each_refinement(self):
        disk = ROOT / "examples/meshes/disk.toml"
        real = self.command("check", disk, "--set", "domain.refine=1")["unknowns"]
        sized = self.command("check", disk, "--set", "domain.refine=9", "--ranks", 512)["unknowns"]
        self.assertAlmostEqual(sized / real / 4 ** 8, 1, delta=0.05)

    def test_nodes_need_ranks(self):
        self.assert_refused(PLATE, "--nodes needs --ranks", words=("--nodes", 2), command="check")
        self.assert_refused(PLATE, "--nodes must be a whole number from 1 to 4",
                            words=("--ranks", 4, "--nodes", 5), command="check")
