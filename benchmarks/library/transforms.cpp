// Times the sine transform of a whole grid with Dirichlet sides: by tarry's kernels, and by three
// uses of FFTW. It exits with 1 if the results differ, or if FFTW would make a run faster.

#include <fftw3.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <ctime>
#include <functional>
#include <memory>
#include <random>
#include <vector>

#include "core/array.hpp"
#include "core/infinity.hpp"
#include "phi/lines/line_transform.hpp"

namespace tarry::phi {
namespace {

using Index = std::ptrdiff_t;
using Plan = std::shared_ptr<fftw_plan_s>;
/// Transforms the values of a grid in place.
using GridTransform = std::function<void()>;

struct Grid {
  const char* workload;
  int dimension;
  int cells;

  [[nodiscard]] int side() const { return cells - 1; }
  [[nodiscard]] Index size() const { return std::lround(std::pow(side(), dimension)); }
};

/// A real transform of each line's odd extension. Unlike FFTW's sine transform, it has SIMD code.
class BatchedFftw final : public LineTransform {
 public:
  BatchedFftw(int cells, int batch)
      : cells_(cells),
        batch_(batch),
        signal_(batch_ * 2 * cells_),
        spectrum_(batch_ * 2 * (cells_ + 1)) {
    const int period = 2 * cells;
    plan_ = Plan(fftw_plan_many_dft_r2c(1, &period, batch, signal_.data(), nullptr, 1, period,
                                        reinterpret_cast<fftw_complex*>(spectrum_.data()), nullptr,
                                        1, cells + 1, FFTW_MEASURE),
                 fftw_destroy_plan);
    std::ranges::fill(signal_, 0.0);
  }

  void run(Direction /*direction*/, Lines<const double> in, Lines<double> out,
           Index count) override {
    for (Index first = 0; first < count; first += batch_) {
      const Index lines = std::min(batch_, count - first);
      for (Index line = 0; line < lines; ++line) {
        double* x = &signal_[line * 2 * cells_];
        const double* values = in.data + (first + line) * in.gap;
        for (Index i = 1; i < cells_; ++i) x[i] = values[(i - 1) * in.step];
        for (Index i = 1; i < cells_; ++i) x[cells_ + i] = -x[cells_ - i];
      }
      fftw_execute(plan_.get());
      for (Index line = 0; line < lines; ++line) {
        const double* y = &spectrum_[line * 2 * (cells_ + 1)];
        double* modes = out.data + (first + line) * out.gap;
        for (Index k = 1; k < cells_; ++k) modes[(k - 1) * out.step] = -y[2 * k + 1];
      }
    }
  }

 private:
  Index cells_;
  Index batch_;
  Array signal_;
  Array spectrum_;
  Plan plan_;
};

GridTransform axis_by_axis(const Grid& grid, const std::shared_ptr<LineTransform>& lines,
                           double* data) {
  return [=, n = Index{grid.side()}, size = grid.size()] {
    lines->run(Direction::to_modes, {data, 1, n}, {data, 1, n}, size / n);
    for (Index step = n; step < size; step *= n) {
      for (double* slab = data; slab < data + size; slab += step * n)
        lines->run(Direction::to_modes, {slab, step, 1}, {slab, step, 1}, step);
    }
  };
}

GridTransform by_kernels(const Grid& grid, double* data) {
  const auto make = grid.dimension == 1 ? make_folded_transform : make_lane_transform;
  return axis_by_axis(grid, make({Wave::sine, grid.cells}, native_width()), data);
}

/// What tarry does for a length with a large prime factor.
GridTransform by_estimated_plan(const Grid& grid, double* data) {
  return axis_by_axis(grid, make_fftw_transform({Wave::sine, grid.cells}), data);
}

GridTransform by_batched_plan(const Grid& grid, double* data) {
  constexpr int lines_in_cache = 8;
  const int batch = grid.dimension == 1 ? 1 : lines_in_cache;
  return axis_by_axis(grid, std::make_shared<BatchedFftw>(grid.cells, batch), data);
}

GridTransform by_sine_plan(const Grid& grid, double* data) {
  const std::vector sides(grid.dimension, grid.side());
  const std::vector kinds(grid.dimension, FFTW_RODFT00);
  const Plan plan(
      fftw_plan_r2r(grid.dimension, sides.data(), data, data, kinds.data(), FFTW_MEASURE),
      fftw_destroy_plan);
  return [plan] { fftw_execute(plan.get()); };
}

struct Way {
  const char* name;
  GridTransform (*make)(const Grid& grid, double* data);
};
constexpr std::array ways{Way{"kernels", by_kernels}, Way{"estimated", by_estimated_plan},
                          Way{"batched", by_batched_plan}, Way{"RODFT00", by_sine_plan}};

double processor_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

/// For one transform of `values`, whose result stays in `data`.
double seconds_for(const GridTransform& transform, const std::vector<double>& values, Array& data) {
  constexpr std::size_t least_points = 500000;  // so that the clock's resolution does not matter
  const std::size_t repeats = 1 + least_points / values.size();
  const double began = processor_seconds();
  for (std::size_t repeat = 0; repeat < repeats; ++repeat) {
    std::ranges::copy(values, data.begin());
    transform();
  }
  return (processor_seconds() - began) / static_cast<double>(repeats);
}

/// Prints a row for each way, and returns whether all agree and the kernels are the fastest.
bool compare(const Grid& grid) {
  Array data(grid.size());
  std::vector<GridTransform> transforms;
  std::vector<double> planning;
  for (const Way& way : ways) {
    const double began = processor_seconds();
    transforms.push_back(way.make(grid, data.data()));
    planning.push_back(processor_seconds() - began);
  }
  std::vector<double> values(data.size());
  std::mt19937 random;
  for (double& value : values) value = std::uniform_real_distribution(-1.0, 1.0)(random);

  constexpr int turns = 15;
  const double rounding = 1e-13 * std::sqrt(static_cast<double>(grid.size()));
  const auto is_near = [&](double a, double b) { return std::abs(a - b) < rounding; };
  std::vector<double> best(ways.size(), infinity);
  std::vector<double> modes;
  for (int turn = 0; turn < turns; ++turn) {
    for (std::size_t k = 0; k < ways.size(); ++k) {
      best[k] = std::min(best[k], seconds_for(transforms[k], values, data));
      if (modes.empty()) modes.assign(data.begin(), data.end());
      if (std::ranges::equal(modes, data, is_near)) continue;
      fmt::print("{}: the coefficients of '{}' differ\n", grid.workload, ways[k].name);
      return false;
    }
  }

  constexpr double transforms_in_a_run = 2500;  // about those of W2
  const auto run = [&](std::size_t k) { return planning[k] + transforms_in_a_run * best[k]; };
  bool wins = true;
  for (std::size_t k = 0; k < ways.size(); ++k) {
    fmt::print("| {} | {}^{} | {} | {:.1f} | {:.1f} | {:.2f} | {:.2f} |\n", grid.workload,
               grid.cells, grid.dimension, ways[k].name, 1e3 * planning[k], 1e6 * best[k],
               best[k] / best[0], run(k) / run(0));
    wins &= run(0) <= run(k);
  }
  return wins;
}

}  // namespace
}  // namespace tarry::phi

// NOLINTNEXTLINE(bugprone-exception-escape): there is nothing to save
int main() {
  using tarry::phi::Grid;
  fmt::print(
      "| | Cells | Way | Planning, ms | Transform, µs | Ratio | Ratio for a run |\n"
      "|---|--:|---|--:|--:|--:|--:|\n");
  bool wins = true;
  for (const Grid& grid :
       {Grid{"W2", 1, 1000}, Grid{"W3", 2, 256}, Grid{"W3", 2, 512}, Grid{"W8", 3, 64}})
    wins &= tarry::phi::compare(grid);
  return wins ? 0 : 1;
}
