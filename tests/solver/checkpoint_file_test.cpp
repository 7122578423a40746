// What a solver does with a checkpoint that is not its own, is damaged, or cannot be written.

#include <set>

#include "io/hdf5/attributes.hpp"
#include "io/hdf5/objects.hpp"
#include "solver/checkpoints.hpp"
#include "support/thrown.hpp"

namespace tarry::test {
namespace {

namespace fs = std::filesystem;

class CheckpointFile : public WithCheckpoint {
 protected:
  void save_plane() const {
    Solver solver(plane(MPI_COMM_WORLD));
    solver.advance_to(0.5);
    solver.save(file);
  }

  [[nodiscard]] static std::string refusal(const Problem& problem) {
    return thrown<InputError>([&] { Solver(problem).restore(file); });
  }
};

TEST_F(CheckpointFile, IsRefusedByAnotherProblemAndLeavesTheSolverUnused) {
  save_plane();
  EXPECT_TRUE(holds(refusal(plane(MPI_COMM_WORLD, 7)), "it has a DMDA of 6 by 3 points"));
  Problem other = plane(MPI_COMM_WORLD);
  other.set_start(-1);
  EXPECT_TRUE(holds(refusal(other), "its start was 0"));
  other.set_start(0);
  other.add_delay(0.1);
  Solver solver(other);
  EXPECT_TRUE(holds(thrown<InputError>([&] { solver.restore(file); }), "its delays"));
  solver.set_options("-ts_dt 0.1");
  solver.advance_to(0.1);
  EXPECT_TRUE(holds(thrown<InputError>([&] { solver.restore(file); }), "before it has been used"));
  solver.add_monitor([&](double, std::span<const double>) { solver.save(file); });
  EXPECT_TRUE(holds(thrown<InputError>([&] { solver.advance_to(0.2); }), "within a step"));
}

TEST_F(CheckpointFile, ANewerOrForeignFileIsRefusedByName) {
  const Problem problem = plane(MPI_COMM_WORLD);
  EXPECT_TRUE(holds(refusal(problem), "checkpoint.h5: No such file"));
  save_plane();
  world_.on_root([] {
    const hdf5::Id opened = hdf5::open_file(file);
    H5Adelete(opened.get(), "format_version");
    hdf5::set_attribute(opened, "format_version", 3);
  });
  EXPECT_TRUE(holds(refusal(problem), "checkpoint.h5 has format 3, from a newer tarry"));
  world_.on_root([] { hdf5::set_attribute(hdf5::create_file(file), "format", "tarry fields"); });
  EXPECT_TRUE(holds(refusal(problem), "checkpoint.h5 is an HDF5 file, but not a checkpoint"));
  put(file, "t,u\n0,1\n");
  EXPECT_TRUE(holds(refusal(problem), "checkpoint.h5 is damaged, or is not a checkpoint"));
}

TEST_F(CheckpointFile, DamageAnywhereIsRefusedOrChangesNothing) {
  const Problem problem = plane(MPI_COMM_WORLD);
  const auto finish = [&] {
    Solver solver(problem);
    solver.restore(file);
    solver.advance_to(0.6);
    return Ending(solver);
  };
  save_plane();
  const Ending sound = finish();
  const std::string bytes = text_of(file);
  const int trials = world_.size() == 1 ? 200 : 20;
  int refused = 0;
  testing::internal::CaptureStderr();
  for (int trial = 0; trial < trials; ++trial) {
    std::string damaged = bytes;
    const std::size_t place = random_() % bytes.size();
    damaged[place] = static_cast<char>(damaged[place] ^ (1 << trial % 8));
    put(file, trial % 10 == 0 ? bytes.substr(0, place) : damaged);
    try {
      finish().expect_like(sound, 0);
    } catch (const InputError& error) {
      EXPECT_TRUE(holds(error.what(), "checkpoint.h5 is damaged"));
      ++refused;
    }
  }
  EXPECT_EQ(testing::internal::GetCapturedStderr(), "");
  EXPECT_GT(refused, trials / 2);
}

TEST_F(CheckpointFile, AFullDiskKeepsTheLastOne) {
  save_plane();
  const std::string before = text_of(file);
  Solver solver(plane(MPI_COMM_WORLD));
  solver.advance_to(0.7);
  std::set<std::string> messages;
  for (const std::size_t room : {std::size_t{0}, std::size_t{20000}, before.size() - 1}) {
    const std::string message = thrown<CollectiveError>([&] {
      const FileSizeLimit limit(room);
      solver.save(file);
    });
    EXPECT_TRUE(holds(message, "cannot write checkpoint.h5.partial-"));
    EXPECT_TRUE(holds(message, ": File too large"));
    messages.insert(message);
    EXPECT_TRUE(text_of(file) == before);
    EXPECT_EQ(std::distance(fs::directory_iterator("."), {}), 1);
    MPI_Barrier(world_.get());
  }
  EXPECT_EQ(messages.size(), 3U) << "each attempt has a name of its own";
  put("another node/empty", "");
  if (world_.size() == 1) return;
  if (world_.rank() == 1) fs::current_path("another node");
  EXPECT_TRUE(holds(thrown<CollectiveError>([&] { solver.save(file); }), "No such file"));
}

}  // namespace
}  // namespace tarry::test
