#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/limits.hpp"
#include "core/text.hpp"
#include "history/instant.hpp"
#include "model/tables/tables.hpp"

namespace tarry::model {
namespace {

double read_interval(const Model& model, Scope& scope, const Value& entry, std::size_t most,
                     std::string_view outputs) {
  const double interval = scope.positive(entry);
  const double count = (model.end - model.start) / interval;
  if (std::round(count) > static_cast<double>(most)) {
    entry.refuse(fmt::format("is {}, which asks for {:.3g} {}; the limit is {}", interval, count,
                             outputs, most));
  }
  if (interval < Resolution{std::abs(model.start)}.shortest_span(model.end))
    entry.refuse(fmt::format("is {}, too short to tell times near {} apart", interval, model.end));
  return interval;
}

/// Times outside the run earn only a warning, so that a long run can be tried with an earlier end.
std::vector<double> read_times(Model& model, Scope& scope, const Value& entry) {
  std::vector<double> times;
  for (const Value& item : entry.list()) times.push_back(scope.number(item));
  std::ranges::sort(times);
  const Resolution near{std::abs(model.start)};
  const auto outside = std::erase_if(
      times, [&](double t) { return t < model.start - near(t) || t > model.end + near(t); });
  if (outside > 0) {
    model.warnings.push_back(fmt::format("{} has {} outside the run, which is from {} to {}",
                                         entry.where(), counted(outside, "time"), model.start,
                                         model.end));
  }
  return times;
}

}  // namespace

void read_output(Model& model, Scope& scope, const Value& document) {
  OutputPlan& plan = model.output;
  plan.after = model.start;
  const Value* output = document.find("output");
  if (output == nullptr) return;
  output->allow({"every", "times", "after", "fields_every", "checkpoint_every"});
  if (const Value* every = output->find("checkpoint_every"))
    plan.checkpoint_every = scope.positive(*every);
  if (const Value* every = output->find("every"))
    plan.every = read_interval(model, scope, *every, limits::observation_rows, "rows");
  if (const Value* times = output->find("times")) {
    if (plan.every) times->refuse("and output.every both say when to observe; keep one");
    plan.times = read_times(model, scope, *times);
  }
  if (const Value* after = output->find("after")) {
    plan.after = scope.number(*after);
    if (plan.after > model.end) {
      model.warnings.push_back(after->where() +
                               " is later than the end, so there are no statistics");
    }
  }
  if (const Value* every = output->find("fields_every")) {
    if (model.box.dimension == 0)
      every->refuse("needs a [domain]; without one there are no fields");
    plan.fields_every = read_interval(model, scope, *every, limits::snapshots, "snapshots");
  }
}

}  // namespace tarry::model
