#include "analysis/roots/resolvent.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "analysis/dense.hpp"

namespace tarry {

/// Polynomials on [-length, 0], by their values at Chebyshev points from 0 downwards.
class Resolvent::Nodes {
 public:
  Nodes(int degree, double length) : times_(degree + 1), weights_(degree + 1) {
    for (int j = 0; j <= degree; ++j) {
      times_[j] = j == 0 ? 0 : length * (std::cos(j * std::numbers::pi / degree) - 1) / 2;
      weights_[j] = (j % 2 == 0 ? 1 : -1) * (j == 0 || j == degree ? 0.5 : 1);
    }
  }

  /// The share of node `j` in the slope at node `i`.
  [[nodiscard]] double slope(int i, int j) const {
    if (i != j) return weights_[j] / (weights_[i] * (times_[i] - times_[j]));
    double sum = 0;
    for (int k = 0; k < std::ssize(times_); ++k) sum += k == i ? 0 : slope(i, k);
    return -sum;
  }

  /// The share of each node in the value at -`delay`, valid until the next call.
  std::span<const double> shares(double delay) {
    if (delay == delay_) return shares_;
    delay_ = delay;
    const auto node = std::ranges::find(times_, -delay) - times_.begin();
    double sum = 0;
    for (int j = 0; j < std::ssize(times_); ++j) {
      shares_[j] =
          node < std::ssize(times_) ? (j == node ? 1 : 0) : weights_[j] / (delay + times_[j]);
      sum += shares_[j];
    }
    for (double& share : shares_) share /= sum;
    return shares_;
  }

 private:
  std::vector<double> times_;
  std::vector<double> weights_;
  std::vector<double> shares_ = times_;
  double delay_ = -1;
};

Resolvent::Resolvent(const DelaySystem& system, Complex shift, Complex origin, int degree,
                     const char* prefix)
    : system_(system), degree_(degree), width_(shift.imag() == 0 ? 1 : 2) {
  Nodes nodes(degree, system.longest_delay());
  invert_slopes(nodes, (shift - origin).real());
  const auto weight = [&](const Coupling& term) {
    return term.value * std::exp(-origin * term.delay);
  };
  reader_ = system.assemble(width_, degree + 1, [&](auto terms, std::span<Complex> values) {
    for (const Coupling& term : terms) {
      if (term.delay == 0) continue;
      const Complex factor = weight(term);
      const auto shares = nodes.shares(term.delay);
      for (int j = 1; j <= degree; ++j) values[j] += factor * shares[j];
    }
  });
  const auto present = [&](std::span<const Coupling> terms, std::span<Complex> value) {
    if (system.is_diagonal(terms[0]) && system.is_free(terms[0].row)) value[0] = shift;
    for (const Coupling& term : terms) {
      if (term.delay == 0) {
        value[0] -= term.value;
        continue;
      }
      const auto shares = nodes.shares(term.delay);
      double echo = shares[0];
      for (int j = 1; j <= degree; ++j) echo += shares[j] * trail_[j - 1];
      value[0] -= weight(term) * echo;
    }
  };
  factors_.emplace(system.comm(), system.assemble(width_, 1, present), system.dimension(), prefix);
}

bool Resolvent::apply(Vec in, Vec out) {
  const Entries<const double> given(in);
  {
    const Entries<double> result(out);
    integrate(given.values(), result.values());
  }
  check(MatMult(reader_.get(), out, view_.on(right_.data())));
  for (std::size_t i = 0; i < system_.size(); ++i) {
    for (int part = 0; part < width_ && system_.is_free(i); ++part)
      right_[i * width_ + part] -= given.values()[i * stride() + part];
  }
  const bool is_solved = factors_->solve(right_.data(), present_.data());
  const Entries<double> result(out);
  if (!is_solved) {
    std::ranges::fill(result.values(), 0.0);
    return false;
  }
  for (std::size_t k = 0; k < present_.size(); ++k) {
    double* x = &result.values()[k / width_ * stride() + k % width_];
    x[0] = present_[k];
    for (int j = 1; j <= degree_; ++j) x[j * width_] += trail_[j - 1] * present_[k];
  }
  return true;
}

void Resolvent::invert_slopes(const Nodes& nodes, double shift) {
  Eigen::MatrixXcd slopes(degree_, degree_);
  for (int i = 0; i < degree_; ++i) {
    for (int j = 0; j < degree_; ++j) slopes(i, j) = nodes.slope(i + 1, j + 1);
    slopes(i, i) -= shift;
  }
  // The eigenvalues of the slopes lie to the left of any shift.
  const Eigen::MatrixXcd inverse =
      solved(slopes, Eigen::MatrixXcd::Identity(degree_, degree_)).value();
  trail_.resize(degree_);
  for (int j = 0; j < degree_; ++j) {
    for (int i = 0; i < degree_; ++i) {
      inverse_.push_back(inverse(i, j).real());
      trail_[i] -= inverse_.back() * nodes.slope(j + 1, 0);
    }
  }
}

void Resolvent::integrate(std::span<const double> in, std::span<double> out) const {
  std::vector<double> sums(degree_);
  for (std::size_t k = 0; k < present_.size(); ++k) {
    const std::size_t first = k / width_ * stride() + k % width_;
    std::ranges::fill(sums, 0.0);
    for (int j = 0; j < degree_; ++j) {
      const double value = in[first + (j + 1) * width_];
      const double* column = &inverse_[j * degree_];
#pragma omp simd
      for (int i = 0; i < degree_; ++i) sums[i] += column[i] * value;
    }
    out[first] = 0;
    for (int i = 0; i < degree_; ++i) out[first + (i + 1) * width_] = sums[i];
  }
}

}  // namespace tarry
