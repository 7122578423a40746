#include "study/accuracy/compared_times.hpp"

#include <algorithm>
#include <cmath>

#include "study/run/output_plan.hpp"

namespace tarry::study {
namespace {

/// Each early time is this many times nearer to the start than the next.
constexpr double ratio_of_early_times = 4;
constexpr int early_times = 4;

/// A rung keeps its state at each time in memory, and in its checkpoints.
double most_snapshots(const model::Model& model) {
  return model.dimension() == 1 ? 1000 : model.dimension() == 2 ? 100 : 40;
}

/// Of too many it takes the first ones, and then ever fewer down to an even share.
std::vector<double> compared_snapshots(const model::Model& model) {
  OutputTimes times = snapshot_times(model);
  const double count = times.count(model.start, model.end) - 1;
  const double stride = std::ceil(count / most_snapshots(model));
  const double interval = (model.end - model.start) / std::max(count, 1.0);
  std::vector<double> taken;
  times.take_before(model.end);
  while (const auto t = times.take_before(model.end)) {
    taken.push_back(*t);
    times.skip_to(*t + std::min((*t - model.start) / 2, (stride - 0.5) * interval));
  }
  return taken;
}

}  // namespace

double time_after(const model::Model& model, std::size_t tenths) {
  return std::lerp(model.start, model.end, static_cast<double>(tenths) / tenths_of_a_run);
}

std::vector<ComparedTime> ends_of_tenths(const model::Model& model) {
  std::vector<ComparedTime> times;
  for (std::size_t k = 1; k <= tenths_of_a_run; ++k) times.push_back({time_after(model, k)});
  return times;
}

std::vector<ComparedTime> times_to_compare(const model::Model& model) {
  const double tenth = time_after(model, 1) - model.start;
  const double near = 1e-9 * tenth;
  std::vector<ComparedTime> times = ends_of_tenths(model);
  const auto add = [&](double t, Occasion occasion) {
    const auto next = std::ranges::lower_bound(times, t - near, {}, &ComparedTime::t);
    if (next->t > t + near) times.insert(next, {t, occasion});
  };
  for (const double t : compared_snapshots(model)) add(t, Occasion::snapshot);
  for (int k = 1; k <= early_times; ++k)
    add(model.start + tenth / std::pow(ratio_of_early_times, k), Occasion::early);
  return times;
}

}  // namespace tarry::study
