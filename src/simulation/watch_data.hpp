#pragma once

#include <memory>
#include <span>

#include "simulation/delay_table.hpp"
#include "simulation/guard_table.hpp"
#include "system/system.hpp"

namespace tarry::model {

class Program;

/// Runs a program of one point on rank 0, and gives all ranks its outputs. With no domain only that
/// rank has the state, and in any case the ranks must agree to the last bit.
Watch::Function shared_from_root(const Comm& comm, std::shared_ptr<Program> program);

/// Gives `equation` its `Watch`, if there is anything to watch. `forcing` is all that g evaluates,
/// and `table` and `guards` are complete.
void add_watch(System& equation, const std::shared_ptr<Discretisation>& space,
               const std::shared_ptr<DelayTable>& table, GuardTable& guards,
               std::span<const Formula> forcing);

}  // namespace tarry::model
