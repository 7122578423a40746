#include "simulation/smooth_start.hpp"

#include <algorithm>
#include <cmath>

#include "core/infinity.hpp"
#include "delays/evaluator.hpp"
#include "expr/derivative.hpp"
#include "simulation/program.hpp"

namespace tarry::model {
namespace {

using expr::Id;

/// Whether values match others to a part in 10^8 of the largest.
class Agreement {
 public:
  void compare(std::span<const double> values, std::span<const double> wanted) {
    for (std::size_t i = 0; i < values.size(); ++i) {
      const double gap = std::abs(values[i] - wanted[i]);
      gap_ = std::isfinite(gap) ? std::max(gap_, gap) : infinity;
      if (std::isfinite(gap)) size_ = std::max(size_, std::abs(wanted[i]));
    }
  }
  /// Collective.
  [[nodiscard]] bool holds(const Comm& comm) const {
    return comm.max(gap_) <= 1e-8 * comm.max(size_);
  }

 private:
  double gap_ = 0;
  double size_ = 0;
};

}  // namespace

bool joins_smoothly(const std::shared_ptr<Discretisation>& space, const System& equation) {
  Model& model = space->model();
  std::vector<Id> slopes;
  for (const Unknown& unknown : model.unknowns) {
    if (!unknown.history || unknown.samples) return false;
    slopes.push_back(expr::time_derivative(model.graph, unknown.history->id));
  }
  const auto is_zero = [](Id id) { return id == expr::Graph::zero; };
  if (equation.delays.empty() || std::ranges::all_of(slopes, is_zero)) return false;

  Evaluator evaluator(equation, 1e-9);
  evaluator.begin();
  if (equation.comm.any(evaluator.faults().has_failed())) return false;
  double scale = std::min(equation.shortest_lag(), model.end - model.start);
  for (std::size_t i = 0; i < equation.delays.size(); ++i) {
    if (evaluator.last_delay(i) > 0) scale = std::min(scale, evaluator.last_delay(i));
  }
  Program slope(space, slopes);
  Array u(space->state_size());
  Array found(u.size());
  Array wanted(u.size());
  Agreement at_sides;
  Agreement inside;
  // Agreement at unrelated times is no accident of the first few derivatives.
  for (const double back : {0.0, 0.0137, 0.171, 0.43}) {
    const double t = model.start - back * scale;
    equation.history(t, u);
    std::ranges::copy(u, found.begin());
    evaluator.constrain(t, Limit::before, found);
    at_sides.compare(found, u);
    evaluator.rate(t, Limit::before, u, nullptr, found);
    slope.run({.t = t, .present = {}, .delayed = {}}, wanted);
    space->layout().clear_constrained(wanted);
    inside.compare(found, wanted);
  }
  return at_sides.holds(equation.comm) && inside.holds(equation.comm);
}

}  // namespace tarry::model
