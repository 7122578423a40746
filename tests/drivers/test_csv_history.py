"""Histories from CSV files, as spreadsheets save them."""

from harness import Case

TIGHT = ("-ts_rtol", 1e-10, "-ts_atol", 1e-10)


class CsvCase(Case):
    def model(self, text, rate="-u(t - 1)", end=2.5, **keys):
        (self.folder / "past.csv").write_bytes(text.encode())
        return {"equations": {"u": rate},
                "history": {"u": {"file": "past.csv", "column": "u"} | keys}, "time": {"end": end}}

    def assert_ends_at(self, model, value, ranks=1):
        self.assert_close(self.solve(model, *TIGHT, ranks=ranks)["observe"], {"u": value}, 1e-9)


class Layouts(CsvCase):
    """Each history is a straight line, so the method of steps gives a fraction."""

    def test_semicolons_decimal_commas_and_a_byte_order_mark(self):
        model = self.model("\ufeffday;u\r\n-1,25;0,75\r\n-1;0,9\r\n-0,5;1,2\r\n0;1,5\r\n")
        for ranks in (1, 2):
            self.assert_ends_at(model, -81 / 128, ranks)

    def test_a_title_row_empty_rows_and_another_letter_case(self):
        text = "Level of the lake\n\nTime,Level\n-1,3\n-0.75,2.75\n-0.5,2.5\n0,2\n,\n,\n"
        self.assert_ends_at(self.model(text, column="level"), -93 / 128)

    def test_time_that_descends_in_the_second_column(self):
        self.assert_ends_at(self.model("n,t,u\n1,0,1\n2,-0.1,1.2\n3,-0.35,1.7\n4,-1,3\n"), -17 / 64)

    def test_a_decimal_mark_that_the_file_leaves_open(self):
        text = "t\tu\n-1\t1,000\n0\t1,000\n"
        self.assert_refused(self.model(text), "past.csv:2:", 'decimal = ","')
        self.assert_ends_at(self.model(text, decimal=","), -19 / 48)

    def test_check_names_the_columns_that_it_took(self):
        done = self.launch("check", self.path_of(self.model("day,u\n-1,1\n0,1\n")))
        self.assertIn("2 rows of 'u' over 'day' in past.csv, from -1 to 0", done.stdout)

    def test_a_path_with_spaces_is_relative_to_the_model(self):
        study = self.folder / "a study"
        study.mkdir()
        (study / "the past.csv").write_text("t,u\n-1,0.5\n-0.5,0.75\n0,1\n")
        (study / "the model.toml").write_text(
            '[equations]\nu = "-u(t - 1)"\n[time]\nend = 2.5\n'
            '[history]\nu = { file = "the past.csv", column = "u" }\n')
        self.assert_ends_at(study / "the model.toml", -329 / 768)


class Times(CsvCase):
    def test_a_temperature_beside_the_day_and_a_row_of_units(self):
        self.assert_ends_at(self.model("T,day,u\n°C,d,mM\n-8,-1,3\n4,0,2\n"), -93 / 128)

    def test_an_unclear_time_is_named_by_a_key(self):
        text = "T,x,u (mM)\n-8,-1,3\n4,0,2\n"
        self.assert_refused(self.model(text), "past.csv:1:", "'T' or 'x'", "time = ", ranks=2)
        self.assert_ends_at(self.model(text, time="x"), -93 / 128)

    def test_each_unknown_may_have_a_time_of_its_own(self):
        model = self.model("a,u,b,v\n-1,3,-2,0\n0,2,-1,1\n,,0,1\n", time="a")
        model["equations"]["v"] = "-v(t - 1)"
        model["history"]["v"] = {"file": "past.csv", "time": "b", "interpolation": "linear"}
        self.assert_close(self.solve(model, *TIGHT)["observe"], {"u": -93 / 128, "v": -19 / 48},
                          1e-9)


class Gaps(CsvCase):
    TEXT = "t,u\n-3,9\n-2,NA\n-1,3\n0,2\n1,\n2,9\n"

    def test_rows_that_are_never_read(self):
        self.assert_ends_at(self.model(self.TEXT), -93 / 128)

    def test_a_constant_delay_that_reaches_one(self):
        parts = ("past.csv:3:", "'NA'", "back to t = -1.5")
        self.assert_refused(self.model(self.TEXT, "-u(t - 1.5)"), *parts)
        self.assert_refused(self.model(self.TEXT) | {"observe": {"old": "u(t - 1.5)"}}, *parts)

    def test_a_varying_delay_stops_at_one(self):
        done = self.launch("run", self.path_of(self.model(self.TEXT, "u(-t)")), "--no-output")
        self.assertEqual(done.returncode, 3, done.stderr)
        self.assertRegex(done.stderr, "past.csv:3: .*'NA'.* before t = -1\n")


class Interpolation(CsvCase):
    def test_linear(self):
        text = "t,u\n-2,0.3\n-1.5,1.1\n-1,0.6\n-0.5,-0.2\n0,0.5\n"
        self.assert_ends_at(self.model(text, "-u(t - 1.7)", 4, interpolation="linear"),
                            0.0280866666667)

    def test_the_spline_reproduces_a_cubic_from_uneven_samples(self):
        rows = "".join(f"{t},{1 + t - 2 * t**2 + 3 * t**3}\n"
                       for t in (-1, -0.85, -0.5, -0.4, -0.15, 0))
        self.assert_ends_at(self.model("t,u\n" + rows, "u(t - 1)", 1), 2 - 1 / 2 - 2 / 3 - 3 / 4)


class Mistakes(CsvCase):
    def test_data_that_does_not_cover_the_delay(self):
        self.assert_refused(self.model("t,u\n-0.5,1\n0,1\n"), "past.csv", "never extrapolated")

    def test_data_that_ends_before_the_start(self):
        self.assert_refused(self.model("t,u\n-2,1\n-0.1,1\n"), "past.csv", "never extrapolated")

    def test_a_varying_delay_that_leaves_the_data(self):
        result = self.solve(self.model("t,u\n-1,1\n0,1\n", "u(-t)"), code=3)
        self.assertIn("before the first row of", result["message"])
        self.assertAlmostEqual(result["t"], 1, delta=1e-3)

    def test_text_in_a_cell(self):
        for ranks in (1, 2):
            self.assert_refused(self.model("t,u\n-1,1\n-0.75,1\n-0.5,offline\n0,1\n"),
                                "past.csv:4:", "offline", ranks=ranks)

    def test_bad_rows(self):
        for row, cause in (("-0.5,", "blank"), ("-1,2", "repeated"), ("-0.5,1,1", "3 cells")):
            self.assert_refused(self.model(f"t,u\n-1,1\n{row}\n0,1\n"), "past.csv:3:", cause)

    def test_a_misspelt_column(self):
        self.assert_refused(self.model("t,level\n-1,1\n0,1\n", column="levle"), "levle", "level")
