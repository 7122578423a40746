"""Mesh files in each format, and the messages for what is wrong with them."""

import math
from pathlib import Path

import meshing
from harness import Case

FIXTURES = Path(__file__).parent / "fixtures/meshes"
PLATE = {
    "domain": {"mesh": "m.msh"},
    "equations": {"u": "lap(u) - u(t - 1)"},
    "boundary": {"u": {"south": {"dirichlet": 0}, "east end": {"neumann": 1},
                       "all": {"neumann": 0}}},
    "history": {"u": "x*y"}, "time": {"end": 1.5},
    "observe": {"total": "integral(u)", "size": "integral(1)"}}
FREE = PLATE | {"boundary": {"u": {"all": {"neumann": 0}}}}
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]


class MeshInput(Case):
    def use(self, contents):
        data = contents.encode() if isinstance(contents, str) else contents
        (self.folder / "m.msh").write_bytes(data)

    def setUp(self):
        super().setUp()
        self.text = (FIXTURES / "text-41.msh").read_text()
        self.use(self.text)

    def test_all_formats_give_one_result(self):
        wanted = self.solve(PLATE)["observe"]
        self.assertAlmostEqual(wanted["size"], 2)
        variants = [path.read_bytes() for path in sorted(FIXTURES.glob("*.msh"))]
        for contents in [*variants, "\ufeff" + self.text.replace("\n", "\r\n")]:
            self.use(contents)
            self.assert_close(self.solve(PLATE)["observe"], wanted, 1e-9)

    def test_a_stored_model_finds_its_mesh(self):
        wanted = self.command("run", PLATE, "--output", "first")["observe"]
        self.assertEqual(self.solve(self.folder / "first/model.toml")["observe"], wanted)

    def test_a_group_named_all_never_stands_for_more_than_itself(self):
        self.use(self.text.replace('"south"', '"all"'))
        self.assert_refused(FREE, "m.toml:6:", "the mesh's group 'all'", "rename", ranks=2)

    def test_a_group_named_all_serves_where_both_meanings_agree(self):
        def solve(name):
            self.use(meshing.gmsh_text(SQUARE, [(0, 1, 2), (0, 2, 3)],
                                       {name: [(0, 1)], "rest": [(1, 2), (2, 3), (3, 0)]}))
            sides = {name: {"dirichlet": 0}, "rest": {"neumann": 1}}
            return self.solve(PLATE | {"boundary": {"u": sides}})["observe"]
        self.assertEqual(solve("all"), solve("south"))

    def test_bad_files(self):
        faults = [
            (self.text[:-200], ["m.msh:", "cut short"]),
            ("", ["m.msh", "no mesh"]),
            ((FIXTURES / "plate.geo").read_text(), ["m.msh:1:", "not a Gmsh mesh"]),
            (self.text.replace("4.1 0", "4 0"), ["m.msh:2:", "version 4,"]),
            (meshing.gmsh_text(SQUARE, [(0, 1, 2, 3)], cell_type=3), ["m.msh:16:", "quadrangles"]),
            (meshing.gmsh_text(SQUARE, [(0, 1, 2)], cell_type=9), ["first order"]),
            (meshing.gmsh_text(SQUARE, [(0, 1)]), ["no triangles"]),
            (meshing.gmsh_text(SQUARE, [(0, 1, 7)]), ["element 1", "node 8"]),
            (meshing.gmsh_text([*SQUARE, (2, 0)], [(0, 1, 2), (0, 1, 4)]),
             ["element 2", "degenerate"]),
            (meshing.gmsh_text(SQUARE, [(0, 1, 2), (0, 1, 3)]), ["elements 1 and 2", "overlap"]),
            (self.text.replace("Nodes", "ParametricNodes"), ["Mesh.SaveParametric"])]
        for number, (contents, parts) in enumerate(faults):
            with self.subTest(parts):
                self.use(contents)
                self.assert_refused(FREE, *parts, ranks=2 if number in (0, 8) else 1)
        (self.folder / "m.msh").unlink()
        self.assert_refused(FREE, "m.toml:2:", "m.msh", "No such file", ranks=3)

    def test_bad_sides(self):
        zero = {"neumann": 0}
        faults = [({"sud": zero, "all": zero}, ["sud", "south", "east end", "banks"]),
                  ({"seam": zero, "all": zero}, ["seam", "on the boundary"]),
                  ({"south": zero, "banks": zero, "all": zero}, ["south", "banks", "share"]),
                  ({"banks": zero, "east end": zero}, ["no condition", "unnamed", "all ="])]
        for number, (sides, parts) in enumerate(faults):
            self.assert_refused(PLATE | {"boundary": {"u": sides}}, *parts, ranks=1 + number % 2)

    def test_a_name_with_no_elements(self):
        text = meshing.gmsh_text(SQUARE, [(0, 1, 2), (0, 2, 3)], {"south": [(0, 1)]})
        self.use(text.replace("\n1 1 2 1 1 ", "\n1 1 2 0 1 "))
        self.assert_refused(PLATE, "south", "no elements", "Mesh.SaveAll", ranks=2)

    def test_warnings(self):
        unjoined = meshing.gmsh_text([*SQUARE, (0, 0), (1, 1)], [(0, 1, 2), (4, 5, 3)])
        skin = meshing.gmsh_text([*SQUARE[:3], (0, 1, 1)], [(0, 1, 2), (0, 2, 3)])
        for contents, wanted, ranks in (
                (unjoined, "m.msh: the mesh is in 2 pieces", 2),
                (self.text + "$Periodic\n1\n1 2 4\n0\n0\n$EndPeriodic\n", "not joined", 1),
                (skin.replace("Names\n0", 'Names\n1\n3 1 "body"'), "names a volume", 1),
                (self.text + "$Periodic\n0\n$EndPeriodic\n", "", 1)):
            self.use(contents)
            done = self.launch("check", self.path_of(FREE), ranks=ranks)
            self.assertEqual(done.returncode, 0, done.stderr)
            self.assertEqual(len(done.stderr.splitlines()), bool(wanted), done.stderr)
            self.assertIn(wanted, done.stderr)

    def test_bad_settings(self):
        for setting, parts in (("cells=8", ["domain.cells", "refine"]), ("refine=-1", ["whole"]),
                               ("refine=19", ["memory"]), ("periodic=true", ["for a grid"])):
            self.assert_refused(PLATE, *parts, words=["--set", f"domain.{setting}"])

    def test_a_probe_outside(self):
        self.use(meshing.disk(3))
        for place, ranks in (("x = 0.9, y = 0.9", 2), ("x = 2, y = 0", 1)):
            self.assert_refused(FREE | {"observe": {"far": f"u({place})"}}, "m.toml:12:",
                                "observe.far", "outside the domain", ranks=ranks)

    def test_a_probe_in_a_small_hole_of_a_graded_mesh(self):
        rings, spokes = 12, 12
        points = [(0.1 * 1.5**ring * math.cos(2 * math.pi * k / spokes),
                   0.1 * 1.5**ring * math.sin(2 * math.pi * k / spokes))
                  for ring in range(rings) for k in range(spokes)]
        pairs = [(i, i - i % spokes + (i + 1) % spokes) for i in range(len(points) - spokes)]
        self.use(meshing.gmsh_text(points, [cell for i, j in pairs for cell in
                                            ((i, j, j + spokes), (i, j + spokes, i + spokes))]))
        model = FREE | {"domain": {"mesh": "m.msh", "refine": 2}, "equations": {"u": 0},
                        "history": {"u": "x + y"}}
        self.assert_refused(model | {"observe": {"hole": "u(x = 0, y = 0)"}}, "outside the domain")
        radius, angle = 0.1 * 1.5**(rings - 1), math.pi / spokes
        rim = {"rim": f"u(x = {radius * math.cos(angle)}, y = {radius * math.sin(angle)})"}
        nearest = radius * math.cos(angle) * (math.cos(angle) + math.sin(angle))
        self.assert_close(self.solve(model | {"observe": rim}, ranks=2)["observe"],
                          {"rim": nearest}, 1e-9)

    def test_places_on_a_map_keep_their_digits(self):
        self.use(meshing.gmsh_text([(500000 + x, 6000000 + y) for x, y in SQUARE], [(0, 1, 2)]))
        self.assert_refused(FREE | {"observe": {"far": "u(x = 500000, y = 6000002)"}},
                            "from 6000000 to 6000001")

    def test_what_a_surface_lacks(self):
        self.use(meshing.sphere(2))
        self.assert_refused(FREE, "closed surface", "-3")
        self.assert_refused(FREE | {"boundary": None, "equations": {"u": "dxx(u)"}}, "dxx(u)",
                            "surface")
