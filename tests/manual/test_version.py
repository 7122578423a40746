"""The version in CMakeLists.txt is the one that users see everywhere."""

import os
import re
import subprocess

from harness import BUILD, ROOT, Case


class Version(Case):
    def test_the_program_the_citation_and_the_changelog_agree(self):
        version = self.launch("--version").stdout.split()[1]
        for file, pattern in (("CITATION.cff", r"^version: (\S+)"), ("CHANGELOG.md", r"^## (\S+)")):
            text = (ROOT / file).read_text(encoding="utf-8")
            self.assertEqual(re.search(pattern, text, re.MULTILINE)[1], version, file)

    def test_the_package_serves_a_project_that_asks_for_an_earlier_version(self):
        (self.folder / "tarryConfig.cmake").touch()
        (self.folder / "tarryConfigVersion.cmake").symlink_to(BUILD / "tarryConfigVersion.cmake")
        for wanted, code in (("0.1", 0), ("99", 1)):
            (self.folder / "ask.cmake").write_text(
                f"find_package(tarry {wanted} REQUIRED PATHS . NO_DEFAULT_PATH)")
            done = subprocess.run([os.environ.get("CMAKE", "cmake"), "-P", "ask.cmake"],
                                  cwd=self.folder, capture_output=True, text=True)
            self.assertEqual(done.returncode, code, done.stderr)
