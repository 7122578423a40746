#include "steppers/plugin/shifted_solvers.hpp"

#include <fmt/format.h>

#include "core/memory.hpp"
#include "steppers/implicit/jacobian_kinds.hpp"
#include "steppers/implicit/newton_matrix.hpp"

namespace tarry {

ShiftedSolvers::Slot::Slot(const System& system, const char* prefix, Matrix kind)
    : matrix(kind), solver(system.comm, system.layout.size(), system.geometry(), prefix) {}

/// The one that has lain idle longest, or a new one if this attempt has used them all.
ShiftedSolvers::Slot& ShiftedSolvers::spare(Matrix matrix) {
  // More than any usual method has stages. It bounds the memory of one that scans through shifts.
  constexpr std::size_t most_slots = 8;
  Slot* oldest = nullptr;
  for (Slot& slot : slots_) {
    if (slot.matrix == matrix && (oldest == nullptr || slot.last_attempt <= oldest->last_attempt))
      oldest = &slot;
  }
  if (oldest != nullptr && (oldest->last_attempt < attempt_ || slots_.size() >= most_slots))
    return *oldest;
  if (!slots_.empty()) {
    require_memory(system_.comm,
                   implicit_solver_states(system_) * sizeof(double) *
                       static_cast<double>(system_.layout.global_size()),
                   "the solver for a further shift", "use fewer cells or more nodes");
  }
  return slots_.emplace_back(system_, prefix_, matrix);
}

ShiftedSolver& ShiftedSolvers::get(Step& step, Matrix matrix, double shift) {
  if (jacobian_is_linear_part(system_)) matrix = Matrix::linear;
  for (Slot& slot : slots_) {
    const bool is_current = matrix == Matrix::linear || slot.last_attempt == attempt_;
    if (slot.matrix != matrix || slot.solver.shift() != shift || !is_current) continue;
    slot.last_attempt = attempt_;
    return slot.solver;
  }
  Slot& slot = spare(matrix);
  slot.last_attempt = attempt_;
  ++set_ups_;
  if (matrix == Matrix::linear) {
    slot.solver.set(shift, system_.linear.entries());
    return slot.solver;
  }
  Mat jacobian = step.jacobian(step.t(), step.u());
  if (jacobian_lacks_terms(system_)) {
    if (!slot.products) slot.products.emplace(jacobian, step, guard_);
    slot.products->set(shift, step.t(), step.u());
  }
  slot.solver.set(shift, jacobian, slot.products ? slot.products->get() : nullptr);
  return slot.solver;
}

std::string ShiftedSolvers::describe() const {
  if (slots_.empty()) return "";
  return fmt::format("\nshifted solvers: {}, with {} set-ups; the first is {}", slots_.size(),
                     set_ups_, describe_linear_solver(slots_.front().solver.ksp()));
}

}  // namespace tarry
