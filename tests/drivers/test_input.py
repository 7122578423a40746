"""What the model language accepts, and how it refuses the rest."""

import math

from harness import DECAY, ROD, Case, toml_text


class Accepted(Case):
    def test_precedence_and_functions(self):
        wanted = {
            "-2^2": -4, "2^3^2": 512, "2**-1": 0.5, "1/2": 0.5, "8/4/2": 1, "1 - 2 - 3": -4,
            "1.e-1 + .5": 0.6, "2 − 3·4": -10, "1 < 2 and not 2 <= 1": 1, "0 or 3 != 3": 0,
            "if(t > 0, 1, log(-t))": 1, "mod(-1, 3)": 2, "heaviside(0)": 1, "sign(-t)": -1,
            "floor(-t)": -3, "min(t, 1) + max(t, 1)": 3.5, "atan2(t, -t)": 0.75 * math.pi,
            "ln(t) - log(t) + log10(100)": 2, "t^-2": 0.16, "erf(t)": math.erf(2.5),
            "u(t - 1.5)": 0, "u(t - 3)": 1, "u(t) - u": 0,
        }
        model = DECAY | {"observe": {text: text for text in wanted}}
        self.assert_close(self.solve(model, "-ts_rtol", 1e-10)["observe"], wanted, 1e-9)

    def test_files_as_editors_save_them(self):
        text = ('\ufeff[parameters]\r\nτ = "2*half"\r\nhalf = 0.5\r\n[equations]\r\n'
                'x = """\r\n  -x(t\r\n - τ)"""\r\n[history]\r\nx = "1"\r\n'
                '[time]\r\nend = "2.5*τ"')
        for ranks in (1, 2):
            self.assert_close(self.solve(text, ranks=ranks)["observe"], {"x": -19 / 48}, 1e-6)

    def test_what_is_pasted_outside_quotes(self):
        text = ('[parameters]\nr\u202f=\u00a0−1000e−3\n[equations]\nu = "r*u(t\u2009− 1)"\n'
                '[history]\nu = 1\n[time]\nend = 2.5\n')
        (self.folder / "wide.toml").write_text(text, encoding="utf-8")
        result = self.command("run", self.folder / "wide.toml", "--output", "out", ranks=2)
        self.assert_close(result["observe"], {"u": -19 / 48}, 1e-6)
        self.assertEqual((self.folder / "out/model.toml").read_text(encoding="utf-8"), text)

    def test_a_time_argument_keeps_its_t_at_any_parameter(self):
        model = DECAY | {"parameters": {"q": 0}, "equations": {"u": "-u(q*t)"}}
        self.assert_close(self.solve(model)["observe"], {"u": -1.5}, 1e-9)

    def test_what_is_valid_but_seldom_meant_earns_a_warning(self):
        for rate, part in (("u(1 - 2*u(t - 1))", "u*(1 - 2*u(t - 1))"), ("-\nu*u", "\\nu")):
            done = self.launch("check", self.path_of(DECAY | {"equations": {"u": rate}}))
            self.assertEqual(done.returncode, 0, done.stderr)
            self.assertRegex(done.stderr, "^warning: m.toml:2: ")
            self.assertIn(part, done.stderr)

    def test_long_sums_and_chains_of_defines(self):
        chain = {f"d{i}": f"(d{i + 1} + d{i + 1})/2" for i in range(5000)} | {"d5000": "u"}
        model = DECAY | {"define": chain,
                         "equations": {"u": "-(" + " + ".join(["d0(t - 1)"] * 100) + ")/100"},
                         "history": {"u": " + ".join(["1/20000 + 0*t"] * 20000)}}
        self.assert_close(self.solve(model)["observe"], {"u": -19 / 48}, 1e-6)

    def test_doubtful_things_earn_a_warning(self):
        model = ROD | {"parameters": {"spare": 1}, "equations": {"u": "-dx(u(t - 1))"}}
        done = self.launch("run", self.path_of(model), "--no-output", "-ts_rtoll", 1e-3)
        self.assertEqual(done.returncode, 0)
        for part in ("spare is never used", "pure transport", "did you mean '-ts_rtol'"):
            self.assertIn(part, done.stderr)


class Refused(Case):
    def test_faults_in_an_equation_come_with_their_line(self):
        for text, *parts in (
                ("-v", "'v'", "pi, t or u"), ("-tu", "'t*u'"), ("pow(u, 2)", "a^b"),
                ("Δu", "lap(u)"), ("u_xx", "dxx(u)"), ("µ", "U+00B5"), ("u²", "^2"),
                ("dt(u)", "neutral"), ("1e−999", "double precision"), ("u\u200b", "U+200B"),
                ("heavyside(t)", "heaviside"),
                ("2u", "*"), ("(u", "("),
                ("u(1 - u)", "u*(1 - u)"), ("u(t + 1)", "future"), ("u'", "neutral"),
                ("lap(u)", "[domain]"), ("0 < u < 1", "and"), ("u % 2", "%"),
                ("min(u)", "2 arguments"), ("(" * 201 + "u" + ")" * 201, "200")):
            with self.subTest(text[:20]):
                self.assert_refused(DECAY | {"equations": {"u": text}}, "m.toml:2:", *parts)

    def test_lines_that_are_not_toml(self):
        for line, part in (
                ("start = .5", "0.5"), ("start = 0,5", "0.5"), ("start = 1/2", "quotes"),
                ("start = “1”", "curly"), ("start = –1", "minus"), ("start = 1;", "line end"),
                ("% a remark", "#"), ("du/dt = 1", "name alone"), ('start = "1 +', '"""'),
                ('file = "data\\past.csv"', "with /"), ("start = 2024-01-01", "date"),
                ("```", "pasted"), ("\u200bstart = 0", "\\u200Bstart")):
            with self.subTest(line):
                self.assert_refused(toml_text(DECAY) + line + "\n", "m.toml:7:", part)
        (self.folder / "old.toml").write_bytes(b"\n# caf\xe9\n")
        self.assert_refused(self.folder / "old.toml", "old.toml:2:", "UTF-8")
        (self.folder / "wide.toml").write_text(toml_text(DECAY), encoding="utf-16")
        self.assert_refused(self.folder / "wide.toml", "wide.toml:1:", "UTF-8")

    def test_faults_among_the_options_come_with_their_line(self):
        for options, part in (("-ksp_type nonsense", "nonsense"), ("-ksp_rtol tiny", "tiny"),
                              ("-ts_max_steps many", "many"), ("-ts_rtol=1e-3", "space"),
                              ("-log_view a:b:c", "-log_view")):
            with self.subTest(options):
                self.assert_refused(DECAY | {"solver": {"method": "vbdf", "options": options}},
                                    "m.toml:9:", part)
        model = DECAY | {"solver": {"method": "vbdf", "options": "-ksp_rtol 0.01 -spare"}}
        self.assertIn("m.toml:9: the option -spare",
                      self.launch("check", self.path_of(model)).stderr)
        self.assertNotIn("m.toml", self.launch("check", "m.toml", "-pc_type", "nonsense").stderr)

    def test_an_operator_where_a_number_is_wanted(self):
        for change in ({"parameters": {"r": "lap(lap(u))"}},
                       {"domain": {"x": [0, 1], "cells": "dx(u*dx(lap(u)))"}}):
            self.assert_refused(ROD | change, "m.toml:", "number")

    def test_faults_in_the_tables(self):
        box = ROD["domain"]
        for change, *parts in (
                ({"tiem": {}}, "tiem", "time"),
                ({"time": {"end": 1, "strat": 0}}, "strat", "start"),
                ({"time": {"end": -1}}, "end", "start"),
                ({"time": None}, "[time]"),
                ({"doses": {}}, "[events.NAME]"),
                ({"boundary": {"u": {"all": {"robin": 1}}}}, "neumann = "),
                ({"history": None}, "[history]"),
                ({"history": None, "initial": {"u": 1}}, "before the start"),
                ({"history": {"u": "u"}}, "only on t and position"),
                ({"history": {"u": "1/(x - 0.5)"}}, "u at x = 0.5"),
                ({"history": {"u": "sqrt(t + 0.5)"}}, "history.u", "t = -1"),
                ({"define": {"a": "b", "b": "a"}}, "a -> b -> a"),
                ({"parameters": {"x": 1}}, "axis"),
                ({"domain": box | {"cells": 2.5}}, "m.toml:3:", "cells"),
                ({"domain": box | {"cells": 1e13}}, "memory"),
                ({"domain": box | {"x": [1, 0]}}, "domain.x"),
                ({"domain": box | {"periodic": True}}, "periodic"),
                ({"boundary": {"u": {"left": {"neumann": 0}}}}, "right", "u"),
                ({"boundary": {"u": {"all": {"dirichlet": "u"}}}}, "present value"),
                ({"equations": {"u": "dx(dx(u)^2)"}}, "periodic"),
                ({"equations": {"u": "lap(u)/(x - 0.5)"}}, "coefficient", "x = 0.5"),
                ({"observe": {"all": "u"}}, "one value"),
                ({"observe": {"far": "u(x = 2)"}}, "outside"),
                ({"solver": {"method": "expaddams"}}, "expadams"),
                ({"solver": {"method": "expadams", "order": 8}}, "order", "7"),
                ({"solver": {"dt": 0}}, "dt", "positive"),
                ({"solver": {"scheme": "bdf2"}}, "does not apply"),
                ({"equations": {"u": "div(x*grad(u))"}, "solver": {"engine": "transform"}},
                 "varies in space")):
            with self.subTest(change):
                self.assert_refused(ROD | change, *parts)

    def test_a_fault_that_a_neumann_condition_brings_in_is_laid_to_it(self):
        model = ROD | {"equations": {"u": "lap(u)", "v": "lap(v)"}, "history": None,
                       "initial": {"u": 1, "v": 1}}
        for data, part in (("u(t - 1)", "reads u before the start"),
                           ("floor(1e6*t)", "switches more than a million times")):
            sides = {"u": {"all": {"neumann": 0}}, "v": {"all": {"neumann": data}}}
            self.assert_refused(model | {"boundary": sides}, "boundary.v.all.neumann " + part)

    def test_faults_on_the_command_line(self):
        for words, *parts in (
                (["--set", "rr=1"], "'rr'", "expected r"), (["--set", "r"], "KEY=VALUE"),
                (["--out", "a"], "--output"), (["-json"], "--json"), (["--output"], "DIR"),
                (["--output", "a", "--no-output"], "contradict"), (["r=2"], "--set"),
                (["-ts_rtol", "nan"], "-ts_rtol"), (["-ts_dt=1"], "space"),
                (["-log_view", "a:b:c"], "-log_view"), (["-options_file", "absent"], "absent")):
            with self.subTest(words):
                self.assert_refused(DECAY | {"parameters": {"r": 1}}, *parts, words=words)

    def test_one_message_on_any_number_of_ranks(self):
        self.assert_refused(self.folder / "absent.toml", "absent.toml", ranks=3)
        self.assert_refused(toml_text(DECAY) + "end = 3\n", "m.toml:7:", ranks=3)
        self.assert_refused(ROD | {"history": {"u": "1/(x - 11/12)"}}, "x = 0.916667", ranks=3)
        self.assertEqual(self.command("check", "", ranks=2, code=2)["status"], "bad_input")
