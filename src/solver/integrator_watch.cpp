// What an integrator does with the pulses and switches within a step.

#include <algorithm>

#include "solver/integrator_run.hpp"
#include "solver/view.hpp"

namespace tarry {
namespace {

/// A root this part of a step beyond a node leaves enough of the next one to keep.
constexpr double least_part_of_a_node = 0.01;
/// Fixed steps that start afresh aim this part of a step beyond the root, which they may move.
constexpr double aim_beyond_root = 0.25;

}  // namespace

void Integrator::settle_branches() {
  if (!run_->branches) return;
  // The segment may have begun before a switch in the Dirichlet data was crossed.
  run_->evaluator.constrain_newest();
  if (const auto level = run_->branches->settle(t_)) apply_jump(level);
}

bool Integrator::drop_for_pulse() {
  if (!settings_.adaptive || !system_.watch || !system_.watch->find_pulse) return false;
  Evaluator& evaluator = run_->evaluator;
  DenseOutput span =
      dense_output(evaluator, evaluator.beside_jump(t_, Limit::after),
                   evaluator.beside_jump(evaluator.history().newest().t, Limit::before));
  span.resolution = resolution_.shortest_span(span.to);
  std::optional<double> peak;
  if (span.from < span.to)
    evaluator.without_faults([&] { peak = system_.watch->find_pulse(span); });
  if (!peak) return false;
  if (settings_.adapt.is_monitored())
    print_verdict(*this, run_->step.h(), {.error = 2, .failure = "it passes over a pulse"});
  // The next attempt ends on the pulse, where error control sees it. The method has judged this one
  // sound, and has nothing to take back unless it keeps a state of its own, as PETSc's do.
  if (method().is_petsc) stepper_->reject();
  run_->step.discard();
  run_->planner.judged(*peak - t_, 1);
  ++rejected_;
  return true;
}

bool Integrator::end_at_switch() {
  if (!run_->branches) return true;
  Step& step = run_->step;
  History& history = run_->evaluator.history();
  const double end = history.newest().t;
  std::optional<double> root;
  step.without_faults(
      [&] { root = run_->branches->search(dense_output(run_->evaluator, t_, end)); });
  if (!root) return true;
  if (run_->events) run_->events->note_root(*root);
  // The part of the step beyond the root is no ground for a longer one.
  run_->planner.judged(step.h(), 1);
  run_->planner.aim_at(std::nullopt);
  if (*root == end) return true;
  if (*root == t_) {
    step.discard();
    if (const auto level = run_->branches->advance()) apply_jump(level);
    must_restart_ = true;
    return false;
  }
  // Fixed steps have their order only in a segment of enough nodes. So they start afresh, towards a
  // stop that puts the root in the last of them.
  const int least = traits_.least_steps;
  const bool is_in_last_node =
      step.proposed() == 1 || *root > history.newest(1).t + least_part_of_a_node * step.h();
  if (!settings_.adaptive && (history.segment_length(least + 1) <= least || !is_in_last_node)) {
    step.discard();
    run_->planner.aim_at(t_ + (*root - t_) * (1 + aim_beyond_root / least));
    must_restart_ = true;
    return false;
  }
  run_->evaluator.move_newest(*root);
  return true;
}

}  // namespace tarry
