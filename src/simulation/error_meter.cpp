#include "simulation/error_meter.hpp"

#include <cmath>

#include "core/infinity.hpp"
#include "history/instant.hpp"

namespace tarry::model {
namespace {

std::vector<expr::Id> exact_solutions(const Model& model) {
  std::vector<expr::Id> exact;
  for (const Unknown& unknown : model.unknowns)
    exact.push_back(unknown.exact ? unknown.exact->id : expr::Graph::zero);
  return exact;
}

}  // namespace

ErrorMeter::ErrorMeter(const std::shared_ptr<Discretisation>& space)
    : space_(space), program_(space, exact_solutions(space->model())) {
  const Layout* box = space->domain().box();
  if (box != nullptr && (box->order > 2 || box->radial_power > 0))
    weights_ = space->domain().mean_weights();
}

/// A jump has a node on each of its sides, and its time in the formula has a rounding of its own.
void ErrorMeter::take_nearer_side(double t, std::span<const double> u) {
  const Model& model = space_->model();
  const double blur = Resolution{std::abs(model.start) + std::abs(model.end)}.shortest_span(t);
  Array beside(u.size());
  for (const double time : {t - blur, t + blur}) {
    program_.run({.t = time, .present = {}, .delayed = {}}, beside);
    for (std::size_t i = 0; i < u.size(); ++i) {
      if (std::abs(u[i] - beside[i]) < std::abs(u[i] - exact_[i])) exact_[i] = beside[i];
    }
  }
}

void ErrorMeter::measure(double t, std::span<const double> u) {
  if (exact_.size() != u.size()) exact_ = Array(u.size());
  program_.run({.t = t, .present = {}, .delayed = {}}, exact_);
  if (!space_->model().events.empty()) take_nearer_side(t, u);
  squares_ = {};
  largest_[0] = 0;
  const StateLayout& layout = space_->layout();
  for (std::size_t unknown = 0; unknown < layout.components(); ++unknown) {
    if (!space_->model().unknowns[unknown].exact) continue;
    for (std::size_t point = 0; point < layout.points(); ++point) {
      const std::size_t i = layout.entry(point, unknown);
      const double error = std::abs(u[i] - exact_[i]);
      const long double weight = weights_.empty() ? 1 : weights_[point];
      squares_[0] += weight * error * error;
      squares_[1] += weight * exact_[i] * exact_[i];
      largest_[0] = std::max(largest_[0], error);
    }
  }
  // An undefined error must not pass for a small one, and a maximum would drop it.
  if (std::isnan(squares_[0])) largest_[0] = infinity;
  largest_[1] = std::max(largest_[0], largest_[1]);
}

Errors ErrorMeter::errors() const {
  auto squares = squares_;
  auto largest = largest_;
  MPI_Allreduce(MPI_IN_PLACE, squares.data(), 2, MPI_LONG_DOUBLE, MPI_SUM,
                space_->domain().comm().get());
  space_->domain().comm().max(largest);
  return {squares[0] == 0 ? 0 : static_cast<double>(std::sqrt(squares[0] / squares[1])), largest[0],
          largest[1]};
}

}  // namespace tarry::model
