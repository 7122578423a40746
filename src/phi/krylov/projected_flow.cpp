#include "phi/krylov/projected_flow.hpp"

#include <cmath>

#include "algebra/lanes.hpp"

namespace tarry::phi {
namespace {

constexpr int most_doublings_by_sampling = 5;
/// The series is summed for a matrix of norm at most 1/2, where this degree leaves 2e-17.
constexpr int series_degree = 14;
constexpr std::size_t block_rows = 8;
constexpr int block_columns = 4;

/// The far corners of these matrices would otherwise sink into slow denormal numbers.
constexpr double least_entry = 1e-100;
inline double flushed(double value) { return std::abs(value) < least_entry ? 0 : value; }

// No kernel here sums across lanes, so ranks with different vector widths decide alike.

/// next = factor * (I + previous) * H.
TARRY_VECTORISED void horner_step(const Hessenberg& h, int size, std::size_t stride, double factor,
                                  const double* previous, double* next) {
  for (int j = 0; j < size; ++j) {
    double* column = next + j * stride;
    const int first = h.first_row(j);
    const int last = std::min(j + 1, size - 1);
    for (std::size_t row = 0; row < stride; row += block_rows) {
      Narrow low{};
      Narrow high{};
      for (int i = first; i <= last; ++i) {
        low += h(i, j) * load<Narrow>(previous + i * stride + row);
        high += h(i, j) * load<Narrow>(previous + i * stride + row + 4);
      }
      store(column + row, factor * low);
      store(column + row + 4, factor * high);
    }
    for (int i = first; i <= j + 1; ++i) column[i] += factor * h(i, j);
  }
}

/// Doubles the time of E = exp(t H) - I: doubled = 2 E + E E.
TARRY_VECTORISED void square(int size, std::size_t stride, const double* change, double* doubled) {
  for (int j = 0; j < size; j += block_columns) {
    const double* right = change + j * stride;
    for (std::size_t row = 0; row < stride; row += block_rows) {
      Narrow sums[block_columns][2] = {};
      for (int k = 0; k < size; ++k) {
        const auto low = load<Narrow>(change + k * stride + row);
        const auto high = load<Narrow>(change + k * stride + row + 4);
        for (int c = 0; c < block_columns; ++c) {
          sums[c][0] += right[c * stride + k] * low;
          sums[c][1] += right[c * stride + k] * high;
        }
      }
      for (int c = 0; c < block_columns; ++c) {
        store(doubled + (j + c) * stride + row, sums[c][0]);
        store(doubled + (j + c) * stride + row + 4, sums[c][1]);
      }
    }
  }
#pragma omp simd
  for (std::size_t i = 0; i < size * stride; ++i) doubled[i] = flushed(doubled[i] + 2 * change[i]);
}

/// next = now + change * now, where the last row of `next` gets the increment alone.
TARRY_VECTORISED void advance(int size, std::size_t stride, const double* change, const double* now,
                              double* next) {
  std::fill_n(next, stride, 0.0);
  for (int k = 0; k < size; ++k) {
    const double factor = now[k];
    for (std::size_t row = 0; row < stride; row += 4) {
      store(next + row,
            load<Narrow>(next + row) + factor * load<Narrow>(change + k * stride + row));
    }
  }
  for (int i = 0; i < size; ++i) next[i] = flushed(next[i] + now[i]);
}

double one_norm(const Hessenberg& h, int size) {
  double norm = 0;
  for (int j = 0; j < size; ++j) {
    double sum = 0;
    for (int i = h.first_row(j); i <= j + 1; ++i) sum += std::abs(h(i, j));
    if (!std::isfinite(sum)) return sum;
    norm = std::max(norm, sum);
  }
  return norm;
}

}  // namespace

std::span<const ProjectedFlow::Sample> ProjectedFlow::follow(const Hessenberg& h, int size,
                                                             double duration) {
  const double reach = 2 * duration * one_norm(h, size);
  if (!std::isfinite(reach)) return {};
  const int doublings = reach > 1 ? std::ilogb(reach) + 1 : 0;
  const int sampled = std::min(doublings, most_doublings_by_sampling);

  sum_series(h, size, std::ldexp(duration, -doublings));
  for (int i = sampled; i < doublings; ++i) {
    square(size, stride_, change_.data(), scratch_.data());
    change_.swap(scratch_);
  }
  sample(h, size, duration, 1 << sampled);
  return samples_;
}

void ProjectedFlow::sum_series(const Hessenberg& h, int size, double time) {
  stride_ = (size / block_rows + 1) * block_rows;
  change_.assign(stride_ * stride_, 0.0);
  scratch_.assign(stride_ * stride_, 0.0);
  for (int degree = series_degree; degree >= 1; --degree) {
    horner_step(h, size, stride_, time / degree, change_.data(), scratch_.data());
    change_.swap(scratch_);
  }
}

void ProjectedFlow::sample(const Hessenberg& h, int size, double duration, int count) {
  path_.assign((count + 1) * stride_, 0.0);
  path_[0] = 1;
  samples_.clear();
  const double interval = duration / count;
  Sample latest;
  for (int k = 1; k <= count; ++k) {
    double* now = path_.data() + k * stride_;
    advance(size, stride_, change_.data(), now - stride_, now);
    // An oscillating residual cancels in its integral, but not also in its value at the end.
    const double residual = std::abs(h(size, size - 1) * now[size - 1]);
    latest.defect += std::max(std::abs(now[size]), 0.5 * interval * residual);
    latest.time = k * interval;
    latest.coefficients = {now, static_cast<std::size_t>(size)};
    double squares = 0;
    for (const double c : latest.coefficients) squares += c * c;
    latest.norm = std::sqrt(squares);
    latest.peak = std::max(latest.norm, latest.peak);
    const double halfway = k > 1 ? samples_[k / 2 - 1].norm : 1;
    // Far below its start, a solution is mostly rounding error and its rate means nothing.
    constexpr double least_meaningful_norm = 1e-12;
    const double recent = latest.norm / std::max(halfway, least_meaningful_norm);
    latest.growth = std::max({1.0, latest.norm, recent * recent});
    samples_.push_back(latest);
  }
}

}  // namespace tarry::phi
