#include "core/array.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cstdlib>
#include <vector>

namespace tarry {

TEST(Array, TakesTheClearedPlaceOfALargeOneThatHasEnded) {
  constexpr std::ptrdiff_t size = 54'321;
  std::vector<Array> arrays;
  for (int i = 0; i < 5; ++i) std::ranges::fill(arrays.emplace_back(size), 1.0);
  const double* place = arrays[2].data();
  arrays[2] = Array();
  arrays[2] = Array(size);
  EXPECT_LT(std::abs(arrays[2].data() - place), 512);
  for (int i = 0; i < 5; ++i) EXPECT_EQ(std::ranges::count(arrays[i], i == 2 ? 0.0 : 1.0), size);
  arrays.clear();
  EXPECT_EQ(std::ranges::count(Array(size), 0.0), size);
}

}  // namespace tarry
