#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "phi/lines/axis_basis.hpp"
#include "phi/systems.hpp"

namespace tarry::test {
namespace {

using namespace phi;  // NOLINT(google-build-using-namespace)

double distance(const Values& a, const Values& b) {
  double squares = 0;
  double norm = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    squares += (a[i] - b[i]) * (a[i] - b[i]);
    norm += b[i] * b[i];
  }
  return std::sqrt(squares / norm);
}

/// Checks `count` lines, laid out by rows and by columns, against `single` taking one at a time.
void expect_same_transform(LineTransform& batched, LineTransform& single, std::ptrdiff_t size,
                           std::ptrdiff_t count, double tolerance) {
  const Values input = noise(size * count, size * count);
  for (const auto& [step, gap] : {std::array<std::ptrdiff_t, 2>{1, size}, {count, 1}}) {
    Values expected(input.size());
    for (std::ptrdiff_t line = 0; line < count; ++line) {
      single.run(Direction::to_modes, {&input[line * gap], step}, {&expected[line * gap], step}, 1);
    }
    Values values(input.size(), NAN);
    batched.run(Direction::to_modes, {input.data(), step, gap}, {values.data(), step, gap}, count);
    EXPECT_LT(distance(values, expected), tolerance) << count << " lines, step " << step;
    batched.run(Direction::to_state, {values.data(), step, gap}, {values.data(), step, gap}, count);
    EXPECT_LT(distance(values, input), tolerance) << count << " lines, step " << step;
  }
}

}  // namespace

TEST(LineTransforms, AgreeInLanesAndThroughFftw) {
  std::vector<std::ptrdiff_t> lengths{49, 61, 64, 75, 77, 96, 100, 122, 128, 200, 243, 256, 2048};
  // Large primes, whose convolutions do and do not need zeros, alone and beside small factors.
  lengths.insert(lengths.end(), {67, 83, 134, 167, 201, 257, 263, 332, 498, 1019});
  for (std::ptrdiff_t cells = 1; cells <= 36; ++cells) lengths.push_back(cells);
  for (const std::ptrdiff_t cells : lengths) {
    ASSERT_TRUE(suits_lanes(cells));
    for (const auto& [shape, size] : {std::pair{WaveShape{Wave::sine, cells}, cells - 1},
                                      {{Wave::cosine, cells}, cells + 1},
                                      {{Wave::quarter, cells}, cells},
                                      {{Wave::quarter, cells, true}, cells},
                                      {{Wave::hartley, cells}, cells}}) {
      if (size == 0) continue;
      SCOPED_TRACE(testing::Message() << cells << " cells, wave " << static_cast<int>(shape.wave));
      const auto fftw = make_fftw_transform(shape);
      for (const Width width : widths()) {
        expect_same_transform(*make_lane_transform(shape, width), *fftw, size, 1 + cells * 7 % 37,
                              2e-15);
      }
    }
  }
  EXPECT_FALSE(suits_lanes(67L * 71));
}

TEST(LineTransforms, AgreeFoldedAndThroughFftw) {
  int folded = 0;
  for (std::ptrdiff_t cells = 100; cells < 5000; cells += cells < 200 ? 1 : cells / 200 * 50) {
    for (const auto& [wave, size] : {std::pair{Wave::sine, cells - 1}, {Wave::cosine, cells + 1}}) {
      if (!suits_folding({wave, cells})) continue;
      SCOPED_TRACE(testing::Message() << cells << " cells, wave " << static_cast<int>(wave));
      ++folded;
      for (const Width width : widths()) {
        expect_same_transform(*make_folded_transform({wave, cells}, width),
                              *make_fftw_transform({wave, cells}), size, 2, 2e-15);
      }
    }
  }
  EXPECT_GT(folded, 100);
}

TEST(LineTransforms, WithRobinEndsAgreeInLanesAndAlone) {
  for (const std::ptrdiff_t cells : {1, 6, 41}) {
    for (const Width width : widths()) {
      // Equal ends this strong make a pair of modes that is degenerate to rounding.
      const AxisBasis basis = make_dense_basis(world(), {cells, false, {}, {5, 5}}, width);
      for (const std::ptrdiff_t count : {2, 9, 19}) {
        expect_same_transform(*basis.transform, *basis.transform, cells + 1, count, 1e-13);
      }
    }
  }
}

TEST(LineTransforms, WithRobinEndsKeepSmallEigenvaluesAccurate) {
  const AxisShape shape{400, false, {true, false}, {0, 1e-30}};
  const AxisBasis basis = make_dense_basis(world(), shape, native_width());
  const double slowest = -4 * std::pow(std::sin(std::numbers::pi / 1600), 2);
  EXPECT_NEAR(basis.eigenvalues.back() / slowest, 1, 1e-13);
}

}  // namespace tarry::test
