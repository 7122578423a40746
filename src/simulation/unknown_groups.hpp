#pragma once

#include <span>
#include <vector>

#include "model/model.hpp"

namespace tarry::model {

/// Parts the unknowns into groups of which no equation reads two. A sparse system of thousands of
/// equations needs only a few. With a dense equation, each unknown is its own group.
class UnknownGroups {
 public:
  /// `rows` are an operator's expressions, one for each unknown.
  UnknownGroups(const Model& model, std::span<const expr::Id> rows);

  [[nodiscard]] std::size_t size() const { return members_.size(); }
  [[nodiscard]] std::span<const std::size_t> members(std::size_t group) const {
    return members_[group];
  }
  /// For each row, the member of the group that it reads, if it reads any.
  [[nodiscard]] std::vector<std::size_t> read_by_rows(std::size_t group) const;

 private:
  std::vector<std::vector<std::size_t>> members_;
  std::vector<std::vector<std::size_t>> readers_;  ///< the rows, by unknown
};

}  // namespace tarry::model
