#pragma once

// Polynomials through the latest samples of a curve, as Adams methods keep them: in Newton's form,
// with the divided differences scaled so that they have the curve's units whatever the spacing.

#include <algorithm>
#include <array>
#include <cstddef>

#include "core/archive.hpp"

namespace tarry {

/// The times of the samples, which many curves share.
class NewtonBasis {
 public:
  static constexpr std::size_t most_degree = 8;
  /// Entry 0 is the newest value. Entry j is how far that lies from the polynomial through the j
  /// samples before it.
  using Differences = std::array<double, most_degree + 1>;

  NewtonBasis() = default;
  /// One sample.
  explicit NewtonBasis(double t) : t_(t) {}

  [[nodiscard]] double time() const { return t_; }
  /// The highest that the samples allow. Differences beyond it mean nothing.
  [[nodiscard]] std::size_t degree() const { return degree_; }

  /// Becomes `last` with one more sample, at a later time `t`.
  void extend(const NewtonBasis& last, double t) {
    t_ = t;
    degree_ = last.degree_ + (last.degree_ < most_degree ? 1 : 0);
    const double step = t - last.t_;
    double growth = 1;
    // The mean of each basis function over the step, by Gauss's rule.
    constexpr std::array<double, 4> points{0.06943184420297371, 0.33000947820757187,
                                           0.6699905217924281, 0.9305681557970262};
    std::array<double, 4> terms{0.17392742256872693, 0.32607257743127305, 0.32607257743127305,
                                0.17392742256872693};
    for (std::size_t j = 1; j <= most_degree; ++j) {
      ages_[j] = last.ages_[j - 1] + step;
      inverse_ages_[j] = 1 / ages_[j];
      growths_[j] = growth;
      growth *= ages_[j] * last.inverse_ages_[j];
      for (std::size_t k = 0; k < terms.size(); ++k)
        terms[k] *= (ages_[j - 1] - points[k] * step) * inverse_ages_[j];
      means_[j] = (terms[0] + terms[2]) + (terms[1] + terms[3]);
    }
  }

  /// The differences of a curve that has `value` at the newest time, from those one sample earlier.
  void extend(const Differences& last, double value, Differences& next) const {
    next[0] = value;
    for (std::size_t j = 1; j <= most_degree; ++j) next[j] = value -= growths_[j] * last[j - 1];
  }

  /// What the difference `j`, from 1 on, adds to the mean over the last step.
  [[nodiscard]] double mean_of_term(const Differences& curve, std::size_t j) const {
    return means_[j] * curve[j];
  }

  /// The polynomial of a `degree` at the share `back` of the last step before the newest time.
  [[nodiscard]] double value(const Differences& curve, std::size_t degree, double back) const {
    double sum = 0;
    for (std::size_t j = degree; j > 0; --j)
      sum = (sum + curve[j]) * (ages_[j - 1] - back * ages_[1]) * inverse_ages_[j];
    return curve[0] + sum;
  }

  /// Writes or reads what a later `extend` needs.
  void transfer(const Archive& archive) {
    archive.value("t", t_);
    archive.value("degree", degree_);
    degree_ = std::min(degree_, most_degree);
    archive.exactly("ages", ages_);
    archive.exactly("inverse_ages", inverse_ages_);
  }

 private:
  double t_ = 0;
  std::size_t degree_ = 0;
  Differences ages_{};  ///< how long ago each sample was
  Differences inverse_ages_{};
  Differences growths_{};  ///< by which each difference is rescaled to the new ages
  Differences means_{};
};

}  // namespace tarry
