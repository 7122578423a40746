#pragma once

#include <cstddef>
#include <optional>
#include <vector>

namespace tarry {

struct Tolerances {
  double relative = 0;
  /// One for all unknowns or one for each, as far as the user has given any.
  std::vector<std::optional<double>> absolute{};
  int order = 8;  ///< the highest that the method may take

  [[nodiscard]] std::optional<double> absolute_of(std::size_t unknown) const {
    if (absolute.empty()) return std::nullopt;
    return absolute[absolute.size() == 1 ? 0 : unknown];
  }
};

}  // namespace tarry
