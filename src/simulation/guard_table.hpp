#pragma once

#include <map>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "simulation/discretisation.hpp"
#include "system/watch.hpp"

namespace tarry::model {

/// The switches on the solution that some programs hold, by their guards. `u > 1`, `1 >= u` and
/// `sign(u - 1)` share one.
class GuardTable {
 public:
  /// Whether it takes the switches with one value for the domain, or those with one at each point.
  enum class Scope : std::uint8_t { domain, point };
  GuardTable(std::shared_ptr<Discretisation> space, Scope scope)
      : space_(std::move(space)), scope_(scope) {}

  /// The pointwise part of each root, with its switches reading `branch` leaves. New ones are
  /// added, until `close`. Where a frozen expression is not finite, the live one stands in.
  std::vector<expr::Id> frozen(std::span<const expr::Id> roots);
  /// Those that are added from now on belong to the conditions of events, and make no break.
  void expect_conditions() { level_ = Guard::no_break; }
  void close() { is_closed_ = true; }
  /// Notes that the switches under `data` make the solution itself jump.
  void mark_dirichlet(expr::Id data);

  [[nodiscard]] const std::vector<Guard>& guards() const { return guards_; }
  /// Their expressions, in the same order.
  [[nodiscard]] const std::vector<expr::Id>& expressions() const { return expressions_; }

 private:
  std::optional<std::size_t> index_of(expr::Id node);

  std::shared_ptr<Discretisation> space_;
  Scope scope_;
  bool is_closed_ = false;
  int level_ = Guard().level;
  std::vector<Guard> guards_;
  std::vector<expr::Id> expressions_;
  std::vector<bool> is_reversed_;  ///< as `expr::GuardOf` has it for the first switch of each
  std::map<std::pair<expr::Id, Guard::Kind>, std::size_t> indices_;
};

}  // namespace tarry::model
