#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <span>

#include <tarry/results.hpp>

#include "simulation/program.hpp"

namespace tarry::model {

class ErrorMeter {
 public:
  explicit ErrorMeter(const std::shared_ptr<Discretisation>& space);

  // Both collective.
  void measure(double t, std::span<const double> u);
  [[nodiscard]] Errors errors() const;
  /// For the steps before a checkpoint.
  void count_earlier(double worst) { largest_[1] = std::max(largest_[1], worst); }

 private:
  void take_nearer_side(double t, std::span<const double> u);

  std::shared_ptr<Discretisation> space_;
  Program program_;
  std::vector<double> weights_;  ///< of the points in the 2-norm, unless all count alike
  Array exact_;
  std::array<long double, 2> squares_{};  ///< of the error and of the solution
  std::array<double, 2> largest_{};       ///< now, and ever
};

}  // namespace tarry::model
