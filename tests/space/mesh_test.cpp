#include "space/mesh/mesh.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <fstream>
#include <random>
#include <sstream>

#include <tarry/error.hpp>

#include "core/array.hpp"
#include "core/options.hpp"
#include "space/mesh/coarse_mesh.hpp"
#include "space/mesh/gmsh.hpp"
#include "support/worse.hpp"

namespace tarry {
namespace {

std::string contents_of(const std::string& name) {
  std::ostringstream text;
  text << std::ifstream(TARRY_ROOT "/" + name, std::ios::binary).rdbuf();
  return text.str();
}

mesh::CoarseMesh read(std::string_view contents) {
  return mesh::checked_mesh(mesh::parse_gmsh(contents, "m.msh"), "m.msh");
}

std::unique_ptr<Mesh> load(MPI_Comm ranks, const std::string& name, int refinements,
                           const std::string& choices = "") {
  const Comm comm(ranks);
  mesh::CoarseMesh coarse;
  if (comm.is_root()) coarse = read(contents_of("meshes/" + name));
  coarse.share(comm);
  Options options;
  options.insert(choices);
  return std::make_unique<Mesh>(comm, coarse, refinements, options);
}

std::string fixture(const std::string& format) {
  return contents_of("tests/drivers/fixtures/meshes/" + format + ".msh");
}

constexpr std::array formats{"text-22", "text-41", "binary-22", "binary-41"};

}  // namespace

TEST(Gmsh, RefusesAFileThatIsCutAnywhere) {
  for (const std::string format : formats) {
    const std::string whole = fixture(format);
    EXPECT_EQ(read(whole).summary.dimension, 2);
    for (std::size_t size = 0; size + 1 < whole.size(); ++size)
      EXPECT_THROW(read(whole.substr(0, size)), InputError) << format << " at " << size;
  }
}

TEST(Gmsh, ReadsOrRefusesAFileWithAnyByteChanged) {
  std::mt19937 random(7);
  for (const std::string format : formats) {
    const std::string whole = fixture(format);
    for (int trial = 0; trial < 1500; ++trial) {
      std::string damaged = whole;
      damaged[random() % whole.size()] =
          static_cast<char>(random() % 2 ? random() : '0' + trial % 10);
      try {
        EXPECT_GT(read(damaged).summary.cell_size, 0);
      } catch (const InputError& error) {
        EXPECT_TRUE(std::string_view(error.what()).starts_with("m.msh:")) << error.what();
      }
    }
  }
}

TEST(Mesh, IsSharedEvenlyWithNoGraphPartitioner) {
  for (const std::string name : {"lake.msh", "sphere.msh", "tissue.msh"}) {
    const auto shared = load(MPI_COMM_WORLD, name, 1, "-petscpartitioner_type simple");
    const auto own = static_cast<double>(shared->size());
    EXPECT_LT(own, 1.2 * shared->comm().sum(own) / shared->comm().size()) << name;
    EXPECT_EQ(shared->name(), load(MPI_COMM_SELF, name, 1)->name());
  }
}

TEST(Mesh, HasTheSameOrderOnAnyNumberOfRanks) {
  for (const std::string name : {"lake.msh", "sphere.msh", "tissue.msh"}) {
    const auto whole = load(MPI_COMM_SELF, name, 1);
    const auto shared = load(MPI_COMM_WORLD, name, 1);
    EXPECT_EQ(shared->name(), whole->name());
    EXPECT_LT(shared->size(), 1.2 * static_cast<double>(whole->size()) / shared->comm().size());
    const std::vector<std::int64_t> numbers = shared->point_numbers();
    for (std::size_t point = 0; point < shared->size(); ++point)
      ASSERT_EQ(shared->position(point), whole->position(numbers[point])) << name;

    const std::vector<std::int64_t> all = whole->ordered_cells();
    const std::vector<std::int64_t> own = shared->ordered_cells();
    EXPECT_FALSE(std::ranges::search(all, own).empty()) << name;
    EXPECT_EQ(shared->comm().sum(static_cast<double>(own.size())), all.size()) << name;
    EXPECT_EQ(shared->cell_count() * (shared->dimension() + 1), std::ssize(all)) << name;
  }
}

TEST(Mesh, InterpolatesALinearFunctionExactly) {
  const auto linear = [](const Position& at) { return 1 + at[0] - 2 * at[1] + 3 * at[2]; };
  for (const std::string name : {"lake.msh", "sphere.msh", "tissue.msh"}) {
    const auto coarse = load(MPI_COMM_WORLD, name, 0);
    const auto fine = load(MPI_COMM_WORLD, name, name == "tissue.msh" ? 1 : 2);
    Array state(coarse->size());
    for (std::size_t i = 0; i < state.size(); ++i) state[i] = linear(coarse->position(i));
    std::vector<double> all(
        static_cast<std::size_t>(coarse->comm().sum(static_cast<double>(state.size()))));
    std::ranges::copy(state, all.begin() + coarse->first());
    MPI_Allreduce(MPI_IN_PLACE, all.data(), static_cast<int>(all.size()), MPI_DOUBLE, MPI_SUM,
                  MPI_COMM_WORLD);
    std::vector<Position> places(fine->size());
    for (std::size_t i = 0; i < places.size(); ++i) places[i] = fine->position(i);
    const Interpolation shares = coarse->locate(places);
    double worst = 0;
    for (std::size_t i = 0; i < places.size(); ++i) {
      double value = 0;
      for (std::size_t k = shares.first[i]; k < shares.first[i + 1]; ++k)
        value += shares.weights[k] * all[shares.points[k]];
      worst = test::worse(worst, std::abs(value - linear(places[i])));
    }
    EXPECT_LT(worst, 1e-12) << name;
  }
}

TEST(Mesh, TakesPointsOnACurvedBoundaryAndNoneWellBeyond) {
  const auto disk = load(MPI_COMM_WORLD, "disk.msh", 1);
  std::vector<Position> on_rim;
  std::vector<Position> beyond{{NAN, 0, 0}, {0, 1e300, 0}};
  for (int angle = 0; angle < 200; ++angle) {
    on_rim.push_back({std::cos(angle), std::sin(angle), 0});
    beyond.push_back({1.01 * std::cos(angle), 1.01 * std::sin(angle), 0});
  }
  EXPECT_TRUE(disk->locate(on_rim).outside.empty());
  EXPECT_EQ(disk->locate(beyond).outside.size(), beyond.size());
}

}  // namespace tarry
