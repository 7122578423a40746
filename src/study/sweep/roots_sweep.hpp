#pragma once

#include <exception>
#include <optional>
#include <vector>

#include "analysis/roots/continuation.hpp"
#include "analysis/roots/root_search.hpp"
#include "simulation/family.hpp"
#include "study/accuracy/trial_roots.hpp"
#include "study/sweep/combinations.hpp"

namespace tarry::study {

/// The rows of a sweep of roots, with each steady state continued from its neighbour.
///
/// The first row starts from the model's guess. The path to any other runs along the first
/// parameter, then along the second, and so on. It does not depend on the rows that were asked for
/// before, so rows may be shared out or left out at will. Rows in rising order share most of their
/// paths, which are kept.
class RootsSweep {
 public:
  /// The arguments must outlive it.
  RootsSweep(const Combinations& combinations, const RootSettings& settings)
      : combinations_(combinations), settings_(settings) {}

  /// Collective on the ranks of `family`, which is the same in all calls. It sets `branch` as a row
  /// has it. @throws InputError, SolveError if the row fails.
  FoundRoots find(model::Family& family, std::size_t index, int& branch);

 private:
  /// The steady state of one combination.
  struct Node {
    std::size_t index = 0;
    std::optional<BranchPoint> point;
    std::exception_ptr failure;  ///< if there is none
    int branch = -1;             ///< how often its path has lost the state; -1 before the first
    std::string warning;

    /// Before the path turns to another parameter.
    Node& forget_slope();
  };

  const Node& node_at(model::Family& family, std::size_t index);
  /// `from` is its neighbour along `axis`, or null for the first.
  [[nodiscard]] Node continued(model::Family& family, const Node* from, std::size_t index,
                               std::size_t axis);
  /// A state does not carry over where `axis` changes the grid, so this repeats the path so far.
  [[nodiscard]] Node on_new_grid(model::Family& family, std::size_t index, std::size_t axis);

  const Combinations& combinations_;
  const RootSettings& settings_;
  /// The first node, and then the one at which the last path ended its way along each axis.
  std::vector<Node> path_;
};

}  // namespace tarry::study
