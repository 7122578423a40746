#include "phi/krylov/augmented_system.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace tarry::phi {

/// Sums the terms into one vector for each phi-function.
void AugmentedSystem::gather(std::span<const PhiTerm> terms) {
  for (int j = 0; j <= max_phi; ++j) {
    parts_.clear();
    for (const PhiTerm& term : terms) {
      if (term.weights[j] != 0) parts_.push_back({term.weights[j], term.modes});
    }
    b[j] = nullptr;
    if (parts_.empty()) continue;
    if (room_[j].data() == nullptr) room_[j] = Array(size_);
    combine(parts_, room_[j].data(), size_);
    b[j] = room_[j].data();
  }
}

bool AugmentedSystem::assign(std::span<const PhiTerm> terms) {
  gather(terms);
  unit = 1;
  double squares = measure();
  // Beyond these, products with a stiff matrix could leave the range of a double.
  constexpr double least_squares = 1e-200;
  constexpr double most_squares = 1e200;
  if (squares < least_squares || squares > most_squares) {
    change_unit();
    squares = measure();
  }
  degree = 0;
  double greatest = 0;
  for (int j = max_phi; j >= 0; --j) {
    greatest = std::max(greatest, std::sqrt(weight[j]));
    weight[j] = greatest;
    if (greatest > 0) degree = std::max(degree, j);
  }
  return std::isfinite(squares);
}

/// Leaves the squared norm of each b_j in its weight, and returns their sum.
double AugmentedSystem::measure() {
  for (int j = 0; j <= max_phi; ++j) {
    weight[j] = b[j] != nullptr ? dot(b[j], b[j], size_) : 0;
  }
  comm_.sum(weight);
  double sum = 0;
  for (const double squares : weight) sum += squares;
  return sum;
}

/// Rescales an input whose squares would overflow or vanish.
void AugmentedSystem::change_unit() {
  double largest = 0;
  for (const double* values : b) {
    if (values == nullptr) continue;
    for (std::size_t i = 0; i < size_; ++i) largest = std::max(largest, std::abs(values[i]));
  }
  unit = std::max(comm_.max(largest), std::numeric_limits<double>::min());
  for (int j = 0; j <= max_phi; ++j) {
    if (b[j] == nullptr) continue;
    for (double& value : room_[j]) value /= unit;
  }
}

}  // namespace tarry::phi
