"""What CMake refuses before it builds. Each case spoils one thing in this build's own set-up."""

import os
import re
import subprocess

from harness import BUILD, ROOT, Case

CACHE = dict(re.findall(r"^(\w+):\w+=(.*)$", (BUILD / "CMakeCache.txt").read_text(), re.MULTILINE))


class Refusals(Case):
    def assert_cmake_refuses(self, *parts, words=(), source=ROOT, **variables):
        done = subprocess.run(
            [CACHE["CMAKE_COMMAND"], "-S", source, "-B", "build", "-G", CACHE["CMAKE_GENERATOR"],
             *(f"-D{name}={CACHE[name]}" for name in ("CMAKE_C_COMPILER", "CMAKE_CXX_COMPILER")),
             *words],
            cwd=self.folder, env=os.environ | variables, capture_output=True, text=True,
            timeout=200)
        self.assertNotEqual(done.returncode, 0)
        self.assertEqual(done.stderr.count("CMake Error"), 1, done.stderr)
        for part in parts:
            self.assertIn(part, " ".join(done.stderr.split()))

    def test_an_old_compiler(self):
        flags = "-w -U__GNUC__ -D__GNUC__=10 -U__clang_major__ -D__clang_major__=10"
        self.assert_cmake_refuses(CACHE["CMAKE_CXX_COMPILER"], " 10.", "too old",
                                  words=[f"-DCMAKE_CXX_FLAGS={flags}"])

    def test_an_old_standard_library(self):
        (self.folder / "charconv").write_text("")
        self.assert_cmake_refuses("standard library", "too old",
                                  words=[f"-DCMAKE_CXX_FLAGS=-I{self.folder}"])

    def test_flags_that_drop_checks_for_nan(self):
        self.assert_cmake_refuses(
            "'-g -Ofast'", "NaN", "-fp-model=precise",
            words=["-DCMAKE_CXX_FLAGS=-g", "-DCMAKE_CXX_FLAGS_RELEASE=-Ofast"])

    def test_such_a_flag_of_an_enclosing_project(self):
        (self.folder / "CMakeLists.txt").write_text(
            "cmake_minimum_required(VERSION 3.20)\nproject(outer CXX)\n"
            f'add_compile_options(-ffinite-math-only)\nadd_subdirectory("{ROOT}" tarry)\n')
        self.assert_cmake_refuses("-ffinite-math-only'", "NaN", source=self.folder)

    def describe_package(self, name, version):
        (self.folder / "lib/pkgconfig").mkdir(parents=True, exist_ok=True)
        (self.folder / "include").mkdir(exist_ok=True)
        (self.folder / f"lib/pkgconfig/{name}.pc").write_text(
            f"prefix={self.folder}\nName: {name}\nDescription:\nVersion: {version}\n"
            "Cflags: -I${prefix}/include\n")
        return str(self.folder / "lib/pkgconfig")

    def test_a_complex_or_single_petsc(self):
        packages = self.describe_package("petsc", "3.20")
        for macro, part in (("COMPLEX", "is complex"), ("REAL_SINGLE", "has single precision")):
            (self.folder / "include/petscconf.h").write_text(f"#define PETSC_USE_{macro} 1\n")
            self.assert_cmake_refuses(f"The PETSc in {self.folder} {part}",
                                      PKG_CONFIG_PATH=packages,
                                      words=[f"-DPETSC_DIR={self.folder}"])

    def test_an_old_hdf5(self):
        if not CACHE["PETSC_PREFIX"].startswith("/usr/lib/petsc"):
            self.skipTest("only with Debian's PETSc is HDF5 found through pkg-config")
        packages = self.describe_package("hdf5-mpi", "1.10.4")
        self.assert_cmake_refuses("HDF5 1.10.4", "too old", "1.10.5", PKG_CONFIG_PATH=packages)
