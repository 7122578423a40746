"""scripts/check_includes.py, on one unit of a made-up build."""

import json
import shlex
import subprocess
import sys

from harness import BUILD, ROOT, Case

WHOLE = "#include <vector>\nstd::vector<int> numbers();\n"


class Includes(Case):
    def test_only_the_source_that_lacks_an_include_is_named(self):
        # Enough of them include the header for it to be precompiled.
        sources = {self.folder / f"{k}.cpp": WHOLE for k in range(7)}
        sources[self.folder / "lacking.cpp"] = WHOLE.partition("\n")[2]
        for path, text in sources.items():
            path.write_text(text)
        unit = self.folder / "Unity/unit.cxx"
        unit.parent.mkdir()
        unit.write_text("".join(f'#include "{path}"\n' for path in sources))
        real = json.loads((BUILD / "compile_commands.json").read_text())[0]
        command = shlex.join([shlex.split(real["command"])[0], "-o", "unit.o", "-c", str(unit)])
        (self.folder / "compile_commands.json").write_text(
            json.dumps([{"file": str(unit), "command": command}]))
        done = subprocess.run([sys.executable, "-B", ROOT / "scripts/check_includes.py",
                               self.folder], capture_output=True, text=True)
        self.assertEqual((done.returncode, done.stdout), (1, "6 of 7 sources compile alone\n"))
        self.assertIn("lacking.cpp does not compile alone", done.stderr)
