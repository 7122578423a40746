#pragma once

#include <memory>

#include "simulation/delay_table.hpp"
#include "simulation/guard_table.hpp"
#include "simulation/program.hpp"
#include "system/rhs.hpp"

namespace tarry::model {

/// A model's equations, compiled. `table` has all the delays that they read, and `guards` their
/// switches.
struct RhsPrograms {
  std::shared_ptr<Discretisation> space;
  std::shared_ptr<DelayTable> table;
  std::shared_ptr<GuardTable> guards;
  // One for each `Rhs::Part`.
  std::shared_ptr<Program> whole;
  std::shared_ptr<Program> nonlinear;
  std::shared_ptr<Program> source;
  std::shared_ptr<Program> lines{};  ///< null if there are none
};

/// An `Rhs` whose derivatives are symbolic. They are worked out when they are first used.
RhsFactory symbolic_rhs(const RhsPrograms& programs);

}  // namespace tarry::model
