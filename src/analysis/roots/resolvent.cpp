#include "analysis/roots/resolvent.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "analysis/dense.hpp"

namespace tarry {
namespace {

Complex weight_of(const Coupling& term, Complex origin) {
  return term.value * std::exp(-origin * term.delay);
}

/// Collective. The delays above zero, longest first, unless there are more than `most`.
std::optional<std::vector<double>> distinct_delays(const DelaySystem& system, int most) {
  std::vector<double> delays;
  for (double bound = infinity; std::ssize(delays) <= most; delays.push_back(bound)) {
    double next = 0;
    for (const Coupling& term : system.couplings())
      next = term.delay < bound ? std::max(next, term.delay) : next;
    bound = system.comm().max(next);
    if (bound == 0) return delays;
  }
  return std::nullopt;
}

}  // namespace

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

  /// The share of each node in what `term` reads of exp(origin * s) times the polynomial, with the
  /// term's value. It is valid until the next call.
  std::span<const Complex> reading(const Coupling& term, Complex origin) {
    const std::span<const double> values = shares(term.delay);
    if (term.is_slope && term.delay != slope_delay_) {
      slope_delay_ = term.delay;
      std::ranges::fill(slope_shares_, 0.0);
      for (int i = 0; i < std::ssize(values); ++i) {
        for (int j = 0; j < std::ssize(values); ++j) slope_shares_[j] += values[i] * slope(i, j);
      }
    }
    const Complex weight = weight_of(term, origin);
    for (std::size_t j = 0; j < values.size(); ++j)
      reading_[j] =
          term.is_slope ? weight * (origin * values[j] + slope_shares_[j]) : weight * values[j];
    return reading_;
  }

 private:
  std::vector<double> times_;
  std::vector<double> weights_;
  std::vector<double> shares_ = times_;
  double delay_ = -1;
  std::vector<double> slope_shares_ = times_;
  double slope_delay_ = -1;
  std::vector<Complex> reading_ = std::vector<Complex>(times_.size());
};

Resolvent::Resolvent(const DelaySystem& system, Complex shift, Complex origin, int degree,
                     const char* prefix)
    : system_(system), degree_(degree), width_(shift.imag() == 0 ? 1 : 2) {
  Nodes nodes(degree, system.longest_delay());
  invert_slopes(nodes, (shift - origin).real());
  prepare_reader(nodes, origin);
  const auto present = [&](std::span<const Coupling> terms, std::span<Complex> value) {
    if (system.is_diagonal(terms[0]) && system.is_free(terms[0].row)) value[0] = shift;
    for (const Coupling& term : terms) {
      if (term.delay == 0) {
        value[0] -= term.value;
        continue;
      }
      const auto shares = nodes.reading(term, origin);
      for (int j = 0; j <= degree; ++j) value[0] -= shares[j] * trail_[j];
    }
  };
  factors_.emplace(system.comm(), system.assemble(width_, 1, present), system.dimension(), prefix);
}

/// It reads the present, and the past at each delay or, if those are many or slopes are read, at
/// each node.
void Resolvent::prepare_reader(Nodes& nodes, Complex origin) {
  const auto delays = system_.is_neutral() ? std::nullopt : distinct_delays(system_, degree_);
  const int count = 1 + (delays ? static_cast<int>(delays->size()) : degree_);
  reads_ = integral_;
  if (delays) {
    Eigen::MatrixXcd shares = Eigen::MatrixXcd::Zero(degree_ + 1, count);
    for (int k = 1; k < count; ++k)
      std::ranges::copy(nodes.shares((*delays)[k - 1]), shares.col(k).data());
    reads_ = columns_of(integral_).times(shares);
  }
  reads_(0, 0) = 1;
  reader_ = system_.assemble(width_, count, [&](auto terms, std::span<Complex> values) {
    if (system_.is_diagonal(terms[0]) && system_.is_free(terms[0].row)) values[0] = -1;
    for (const Coupling& term : terms) {
      if (term.delay == 0) continue;
      if (delays) {
        values[1 + (std::ranges::find(*delays, term.delay) - delays->begin())] +=
            weight_of(term, origin);
        continue;
      }
      const auto shares = nodes.reading(term, origin);
      for (int j = 1; j <= degree_; ++j) values[j] += shares[j];
    }
  });
  states_read_.resize(right_.size() * count);
  entries_read_.resize(states_read_.size());
  read_view_.emplace(system_.comm(), entries_read_.size());
}

bool Resolvent::solve_for_present() {
  const auto count = static_cast<std::size_t>(reads_.cols());
  for (std::size_t i = 0; i < system_.size(); ++i) {
    for (std::size_t k = 0; k < count; ++k) {
      for (int part = 0; part < width_; ++part) {
        entries_read_[(i * count + k) * width_ + part] =
            states_read_[(k * system_.size() + i) * width_ + part];
      }
    }
  }
  check(
      MatMult(reader_.get(), read_view_->on(entries_read_.data()), right_view_.on(right_.data())));
  return factors_->solve(right_.data(), present_.data());
}

bool Resolvent::apply(std::span<const double> in, std::span<double> out) {
  const Columns states{in.data(), static_cast<Eigen::Index>(system_.size()), nodes(), width_};
  states.combine(reads_, states_read_.data());
  if (!solve_for_present()) {
    std::ranges::fill(out, 0.0);
    return false;
  }
  // The weights are real, so the two parts of an entry may count as two rows.
  const std::size_t size = present_.size();
  Columns{in.data(), static_cast<Eigen::Index>(size), nodes(), 1}.combine(integral_, out.data());
  for (int j = 0; j <= degree_; ++j) {
    for (std::size_t k = 0; k < size; ++k) out[j * size + k] += trail_[j] * present_[k];
  }
  return true;
}

std::optional<Eigen::MatrixXcd> Resolvent::apply(SharedBasis& basis,
                                                 const Eigen::MatrixXcd& vector) {
  basis.states().combine(columns_of(vector).times(reads_), states_read_.data());
  if (!solve_for_present()) return std::nullopt;
  const Eigen::VectorXcd solved = basis.absorb(present_);
  Eigen::MatrixXcd image = Eigen::MatrixXcd::Zero(solved.size(), nodes());
  image.topRows(vector.rows()) = columns_of(vector).times(integral_);
  for (int j = 0; j <= degree_; ++j) image.col(j) += trail_[j] * solved;
  // Beyond this its square overflows.
  constexpr double longest = 1e150;
  return image.norm() < longest ? std::optional(image) : std::nullopt;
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
  integral_.setZero(degree_ + 1, degree_ + 1);
  trail_.resize(degree_ + 1);
  trail_[0] = 1;
  for (int j = 0; j < degree_; ++j) {
    for (int i = 0; i < degree_; ++i) {
      integral_(j + 1, i + 1) = inverse(i, j).real();
      trail_[i + 1] -= inverse(i, j).real() * nodes.slope(j + 1, 0);
    }
  }
}

}  // namespace tarry
