#include "io/checkpoint/placement.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>
#include <vector>

#include <tarry/error.hpp>

namespace tarry {
namespace {

/// Arrays of two numbers at a point, each of which is its own place in the dataset.
struct Numbered {
  Comm world{MPI_COMM_WORLD};
  std::vector<std::int64_t> numbers;
  std::vector<std::vector<double>> values;

  /// The ranks take `run` points in turn.
  Numbered(std::int64_t points, std::int64_t run, std::int64_t count) : values(count) {
    for (std::int64_t point = 0; point < points; ++point) {
      if (point / run % world.size() != world.rank()) continue;
      numbers.push_back(point);
      for (std::int64_t i = 0; i < 2 * count; ++i) {
        const std::int64_t entry = 2 * (i / 2 * points + point) + i % 2;
        values[i / 2].push_back(static_cast<double>(entry));
      }
    }
  }
  Archive::Arrays arrays() { return {values.begin(), values.end()}; }
};

TEST(Placement, MovesEveryNumberToItsPlaceAndBackInBatchesOfAnySize) {
  struct Shape {
    std::int64_t points, run, count;
  };
  for (const auto [points, run, count] :
       {Shape{1, 1, 5}, Shape{7, 4, 3}, Shape{3001, 5, 37}, Shape{40000, 25000, 2}}) {
    Numbered data(points, run, count);
    const Placement placement(data.world, data.numbers, 2);
    double stored = 0;
    bool is_in_place = true;
    placement.write(data.arrays(), [&](std::int64_t first, std::span<double> values) {
      stored += static_cast<double>(values.size());
      for (const double value : values) is_in_place &= value == static_cast<double>(first++);
    });
    EXPECT_TRUE(is_in_place) << points;
    EXPECT_EQ(data.world.sum(stored), 2 * points * count);

    const auto expected = data.values;
    for (std::vector<double>& array : data.values) std::ranges::fill(array, -1);
    placement.read(data.arrays(), [](std::int64_t first, std::span<double> values) {
      std::iota(values.begin(), values.end(), static_cast<double>(first));
    });
    EXPECT_TRUE(data.values == expected) << points;
  }
}

TEST(Placement, AFailureOnOneRankReachesAll) {
  Numbered data(3001, 5, 37);
  const Placement placement(data.world, data.numbers, 2);
  int failures = 0;
  const auto fail_on_last = [&](std::int64_t, std::span<double>) {
    if (data.world.rank() + 1 < data.world.size()) return;
    ++failures;
    throw Error("the disk is full");
  };
  EXPECT_THROW(placement.write(data.arrays(), fail_on_last), CollectiveError);
  EXPECT_THROW(placement.read(data.arrays(), fail_on_last), CollectiveError);
  EXPECT_EQ(data.world.sum(failures), 2);
}

}  // namespace
}  // namespace tarry
