#include "state/state_layout.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <string>
#include <vector>

#include "state/move_sums.hpp"

namespace tarry {
namespace {

Comm world() { return Comm(MPI_COMM_WORLD); }

TEST(StateLayout, KeepsTheComponentsOfAPointTogether) {
  const StateLayout layout(world(), {4}, 3);
  EXPECT_EQ(layout.size(), 12U);
  EXPECT_EQ(layout.global_points(), 4 * world().size());
  std::size_t next = 0;
  for (std::size_t point = 0; point < 4; ++point) {
    for (std::size_t component = 0; component < 3; ++component, ++next) {
      EXPECT_EQ(layout.entry(point, component), next);
      EXPECT_EQ(layout.order().point_of(next), point);
      EXPECT_EQ(layout.order().component_of(next), component);
      EXPECT_EQ(layout.unknown_of(next), component);
    }
  }
}

TEST(StateLayout, NamesAnEntryByWhatItKnows) {
  const auto place = [](std::size_t point) { return "x = " + std::to_string(point); };
  EXPECT_EQ(StateLayout(world(), {.count = 3, .name = place}, 2, {"u", "v"}).name_entry(5),
            "v at x = 2");
  EXPECT_EQ(StateLayout(world(), {1}, 2, {"u", "v"}).name_entry(1), "v");
  EXPECT_EQ(StateLayout(world(), {3}).name_entry(2),
            "entry 2 of u on rank " + std::to_string(world().rank()));
}

TEST(StateLayout, TouchesOnlyDirichletEntries) {
  const StateLayout layout = StateLayout(world(), {2}, 2).with_dirichlet({3, 0});
  std::vector<double> values{1, 2, 3, 4};
  layout.clear_dirichlet(values);
  EXPECT_EQ(values, (std::vector<double>{0, 2, 3, 0}));
  layout.copy_dirichlet(std::vector<double>{5, 6, 7, 8}, values);
  EXPECT_EQ(values, (std::vector<double>{5, 2, 3, 8}));
  EXPECT_EQ(layout.mass_diagonal(), (std::vector<double>{0, 1, 1, 0}));
}

TEST(StateLayout, NumbersScalarUnknownsAcrossRanksThatMayBeEmpty) {
  const auto rank = static_cast<std::size_t>(world().rank());
  const std::size_t first = rank == 0 ? 0 : 2 * rank - 2;
  const StateLayout layout = StateLayout(world(), {rank == 1 ? 0U : 2U}).with_scalar_unknowns();
  EXPECT_FALSE(layout.has_fields());
  EXPECT_EQ(layout.components(), 1U);
  std::vector<double> values(layout.size());
  layout.for_each([&](std::size_t entry, std::size_t unknown) {
    EXPECT_EQ(unknown, first + entry);
    EXPECT_EQ(layout.unknown_of(entry), unknown);
    values[entry] = -static_cast<double>(unknown);
  });
  const std::vector<double> largest = layout.largest(values);
  ASSERT_EQ(std::ssize(largest), layout.global_size());
  for (std::size_t i = 0; i < largest.size(); ++i) EXPECT_EQ(largest[i], static_cast<double>(i));
}

TEST(StateLayout, MeasuresEachUnknownAloneOverManyRuns) {
  constexpr std::size_t points = 1300;
  const StateLayout layout(world(), {points}, 3);
  std::vector<double> from(layout.size());
  std::vector<double> to(layout.size());
  for (std::size_t i = 0; i < from.size(); ++i) {
    from[i] = static_cast<double>(i % 3 + 1);
    to[i] = -3 * from[i];
  }
  const std::vector<double> units{1, 2, 1};
  std::vector<double> sums(3 * MoveSums::count);
  MoveSums::add(layout, from, to, units, sums);
  const std::vector<double> sizes = layout.root_mean_squares([&](std::size_t i) { return to[i]; });
  for (std::size_t unknown = 0; unknown < 3; ++unknown) {
    const double squares = points * std::pow(from[unknown] / units[unknown], 2);
    EXPECT_EQ(sums[MoveSums::count * unknown + MoveSums::before], squares);
    EXPECT_EQ(sums[MoveSums::count * unknown + MoveSums::after], 9 * squares);
    EXPECT_EQ(sums[MoveSums::count * unknown + MoveSums::change], 16 * squares);
    EXPECT_EQ(sizes[unknown], 3 * from[unknown]);
  }
  if (world().is_root()) to.back() = -50;
  EXPECT_EQ(layout.largest(to), (std::vector<double>{3, 6, 50}));
}

}  // namespace
}  // namespace tarry
