"""Large models are read, and each stated limit refuses by name."""

import math

from harness import DECAY, ROD, Case, toml_text


def chain(link, length, last="u"):
    """Defines d0, d1, ..., each made from the next by `link`."""
    return {f"d{i}": link.format(d=f"d{i + 1}", i=i) for i in range(length)} | {f"d{length}": last}


class Large(Case):
    def test_thousands_of_equations_that_share_a_delayed_mean_and_a_file(self):
        names = [f"u{i}" for i in range(2000)]
        row = ",".join(str(2 * (i % 2)) for i in range(len(names)))
        (self.folder / "past.csv").write_text(f"t,{','.join(names)}\n-1,{row}\n0,{row}\n")
        model = DECAY | {"define": {"average": f"({' + '.join(names)})/{len(names)}"},
                         "equations": {name: "-average(t - 1)" for name in names},
                         "history": {name: {"file": "past.csv"} for name in names}}
        self.assert_close(self.solve(model)["observe"],
                          {"u0": -1 - 19 / 48, "u1999": 1 - 19 / 48}, 1e-6)
        self.assertIn("and 1970 more", self.launch("check", "m.toml").stdout)

    def test_the_matrices_of_a_long_ring(self):
        # A wave travels round the ring. Exponential Adams is exact only if A is.
        size, k = 600, 2 * math.pi / 6
        model = {"equations": {f"u{i}": f"u{(i + 1) % size} - u{(i - 1) % size}"
                               for i in range(size)},
                 "history": {f"u{i}": math.sin(k * i) for i in range(size)}, "time": {"end": 1}}
        wanted = {f"u{i}": math.sin(k * i + 2 * math.sin(k)) for i in range(size)}
        for method in ("expadams", "exprosenbrock"):
            result = self.solve(model, "-ts_type", method, "-ts_dt", 0.25, "-ts_order", 2)
            self.assert_close(result["observe"], wanted, 1e-8)

    def test_a_long_csv_file(self):
        rows = "".join(f"{-i / 5e4},{math.cos(i / 5e4)}\n" for i in range(50001))
        (self.folder / "past.csv").write_text("t,u\n" + rows)
        model = DECAY | {"history": {"u": {"file": "past.csv"}}, "time": {"end": 1}}
        self.assert_close(self.solve(model)["observe"], {"u": 1 - math.sin(1)}, 1e-6)


class Limits(Case):
    def test_defines_cannot_nest_or_multiply_without_bound(self):
        for defines, part in (
                (chain("u(t - 1 - {d}^2)", 5000), "delays that vary more than 20 deep"),
                (chain("integral({d}(t - s), s, 0, 1)", 50), "integrals more than 4 deep"),
                (chain("lap({d})", 50), "over space more than 8 deep"),
                (chain("{d} + sin({d}(t - sqrt({i} + 0.1)))", 60), "1000000 operations")):
            with self.subTest(part):
                self.assert_refused(ROD | {"define": defines, "equations": {"u": "d0"}},
                                    "m.toml:", part)

    def test_the_file(self):
        clean = toml_text(DECAY)
        for text, part in (
                ("#" * 16_000_001, "larger than 16 MB"),
                (clean + "breaks = [" + "0," * 1_000_000 + "]", "1000000 values"),
                (clean + "breaks = " + "[" * 9999, "more than 8 deep"),
                (clean + "a." * 9999 + "a = 1", "more than 8 deep"),
                (clean + "a" * 201 + " = 1", "200 bytes"),
                (f'title = "{"a" * 10001}"\n' + clean, "10000 bytes"),
                (DECAY | {"equations": {"u": "-" * 9999 + "u"}}, "2000 deep"),
                (DECAY | {"solver": {"options": "-a " * 201}}, "200 options")):
            with self.subTest(part):
                self.assert_refused(text, "m.toml:", part)

    def test_files_that_a_model_names(self):
        on_mesh = ROD | {"domain": {"mesh": "big"}}
        with open(self.folder / "big", "wb") as sparse:
            sparse.truncate(10**12)
        self.assert_refused(DECAY | {"history": {"u": {"file": "big"}}}, "m.toml:4:", "than 1 GB")
        self.assert_refused(on_mesh, "m.toml:2:", "larger than")
        (self.folder / "big").write_text(
            "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Entities\n1 0 0 0\n1 0 0 0 101" + " 1" * 101)
        self.assert_refused(on_mesh, "big:6:", "100 groups")
        self.assert_refused(ROD | {"domain": {"mesh": ""}}, "m.toml:2:", "not the name of a file")

    def test_output(self):
        self.assert_refused(ROD | {"output": {"every": 1e-9}}, "output.every", "rows", "100000000")
        self.assert_refused(ROD | {"output": {"fields_every": 1e-6}}, "snapshots", "1000000")


class StepLimit(Case):
    def test_one_from_the_command_line_does_not_stay_with_the_stored_model(self):
        self.command("run", DECAY, "--output", "out", "-ts_max_steps", 3, code=3)
        result = self.command("run", self.folder / "out/model.toml", "--restart", "out")
        self.assert_close(result["observe"], {"u": -19 / 48}, 1e-6)

    def test_nor_do_options_that_only_print(self):
        done = self.launch("run", self.path_of(DECAY), "--output", "out", "-ts_type", "cn",
                           "-ts_dt", 0.5, "-ksp_view", "-snes_monitor", "-snes_rtol", 1e-9)
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertIn('options = "-snes_rtol 1e-09"', (self.folder / "out/model.toml").read_text())


class Memory(Case):
    def test_a_history_that_cannot_fit_is_refused_before_it_is_allocated(self):
        model = ROD | {"domain": {"x": [0, 1], "cells": 100000}, "solver": {"dt": 1e-9}}
        self.assert_refused(model, "history", "memory")

    def test_the_estimate_covers_the_history_of_each_kind_of_method(self):
        model = ROD | {"time": {"end": 6}, "observe": None}
        for words in (["-ts_dt", 1e-3], ["-ts_type", "hb"],
                      ["-ts_type", "vbdf", "-ts_rtol", 1e-11]):
            with self.subTest(words):
                estimate = self.command("check", model, *words)["memory_bytes"]
                used = self.solve(model, *words)["history_bytes"]
                self.assertTrue(used <= estimate <= 20 * used, (used, estimate))

    def test_sparse_factors_are_counted_only_where_they_may_be_made(self):
        plane = ROD | {"domain": {"x": [0, 1], "y": [0, 1], "cells": 80}, "observe": None,
                       "solver": {"method": "vbdf", "rtol": 0.01}}
        alone, shared = (self.command("check", plane, ranks=ranks)["memory_bytes"]
                         for ranks in (1, 2))
        self.assertLess(shared, 0.7 * alone)

    def test_auto_also_sizes_the_method_that_it_may_change_to(self):
        stiff = self.command("check", ROD, "-ts_type", "vbdf")
        auto = self.command("check", ROD)
        self.assertNotIn("stiff_memory_bytes", stiff)
        self.assertGreater(auto["stiff_memory_bytes"], stiff["memory_bytes"])
        self.assertGreater(auto["stiff_memory_bytes"], auto["memory_bytes"])
