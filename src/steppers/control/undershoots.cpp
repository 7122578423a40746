#include "steppers/control/undershoots.hpp"

#include <algorithm>
#include <utility>

#include "core/archive.hpp"
#include "steppers/step.hpp"

namespace tarry {

void Undershoots::review(Step& step) {
  if (is_clipped_.empty()) return;
  ErrorNorm& norm = step.norm();
  const StateLayout& layout = step.system().layout;
  Array depths(step.u().size());
  std::ranges::transform(step.u(), depths.begin(), [](double u) { return std::min(u, 0.0); });
  const std::vector<double> deepest = layout.largest(depths);
  std::vector<double> allowed(deepest.size());
  for (std::size_t unknown = 0; unknown < allowed.size(); ++unknown) {
    // One that sets out from zero has no size yet.
    const double peak = norm.scales()[unknown].peak();
    const double depth = peak > 0 ? norm.relative() * peak : infinity;
    if (deepest[unknown] > depth) is_clipped_[unknown] = 0;
    allowed[unknown] = is_clipped_[unknown] == 1 ? depth : 0;
  }
  layout.for_each([&](std::size_t entry, std::size_t own) { depths[entry] = allowed[own]; });
  evaluator_.clip_undershoots(std::move(depths));
}

bool Undershoots::reject(Step& step, bool is_shortest) {
  // A step that is merely too long passes after fewer.
  constexpr int faults_that_persist = 4;
  if (!step.saw_fault() || !is_clipped_.empty()) return false;
  // A method may keep an undefined g, which then shows in the states of its next attempts.
  const auto& fault = evaluator_.faults().first();
  if (faults_ > 0 || step.comm().any(fault && fault->kind == Faults::Fault::Kind::rhs)) ++faults_;
  if (faults_ < (is_shortest ? 1 : faults_that_persist)) return false;
  is_clipped_.assign(step.system().layout.unknowns(), 1);
  return true;
}

void Undershoots::transfer(const Archive& archive, std::size_t unknowns) {
  archive.require_version("undershoots", 1);
  archive.value("faults", faults_);
  archive.numbers("is_clipped", is_clipped_, unknowns);
}

}  // namespace tarry
