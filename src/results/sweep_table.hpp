#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "results/sweep_journal.hpp"

namespace tarry::results {

/// sweep.csv. Its columns are known before any row has succeeded.
struct SweepTable {
  std::vector<std::string> parameters;
  std::vector<std::string> unknowns;
  std::vector<std::string> observations;
  bool has_exact_solution = false;
  std::size_t roots = 0;  ///< how many each row has, or zero for runs
  bool has_accuracy = false;
  std::vector<std::string> events{};

  [[nodiscard]] std::string csv(const SweepRows& rows) const;
};

}  // namespace tarry::results
