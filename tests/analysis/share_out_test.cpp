#include "analysis/share_out.hpp"

#include <gtest/gtest.h>

#include <chrono>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <random>
#include <thread>
#include <vector>

namespace tarry::test {
namespace {

namespace fs = std::filesystem;

/// Waits without a call of MPI. Returns false if the folder never holds so many files.
bool wait_for_files(const fs::path& folder, std::size_t count) {
  for (int tries = 0; tries < 30'000; ++tries) {
    if (std::distance(fs::directory_iterator(folder), {}) == static_cast<std::ptrdiff_t>(count))
      return true;
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  return false;
}

TEST(ShareOut, OtherRanksTakeAllTasksWhileRank0IsBusyOutsideMpi) {
  const Comm world(MPI_COMM_WORLD);
  constexpr std::size_t count = 23;
  constexpr std::size_t long_result = 200'000;  // which no MPI sends at once
  for (const Sharing sharing : {Sharing::in_turns, Sharing::in_blocks}) {
    std::string folder =
        testing::TempDir() + "tarry-tasks-" + std::to_string(std::random_device()());
    world.broadcast(folder);
    world.on_root([&] { fs::create_directory(folder); });
    const auto work = [&](const Comm&, std::size_t task) {
      if (task == 0 && world.size() > 1) {
        EXPECT_TRUE(wait_for_files(folder, count - 1));
      }
      std::ofstream(fs::path(folder) / std::to_string(task)) << task;
      return std::string(long_result + task, 'x');
    };
    std::vector<int> arrivals(count);
    const auto receive = [&](std::size_t task, const std::string& result) {
      EXPECT_EQ(result.size(), long_result + task);
      ++arrivals.at(task);
    };
    share_out(world, count, 1, work, receive, sharing);
    EXPECT_EQ(arrivals, std::vector(count, world.is_root() ? 1 : 0));
    world.on_root([&] { fs::remove_all(folder); });
  }
}

TEST(ShareOut, AGroupThatIsStoppedLeavesItsOtherTasksToTheRest) {
  const Comm world(MPI_COMM_WORLD);
  const auto work = [&](const Comm&, std::size_t) {
    return world.is_root() ? std::nullopt : std::optional<std::string>("");
  };
  int arrivals = 0;
  share_out(
      world, 10, 1, work, [&](std::size_t, const std::string&) { ++arrivals; }, Sharing::in_blocks);
  EXPECT_EQ(world.sum(arrivals), world.size() > 1 ? 9 : 0);
}

}  // namespace
}  // namespace tarry::test
