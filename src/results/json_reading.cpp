#include <limits>

#include "core/infinity.hpp"
#include "results/formats.hpp"
#include "results/json.hpp"

namespace tarry::results {
namespace {

double number_of(const Json& json) {
  return json.is_null() ? std::numeric_limits<double>::quiet_NaN() : json.get<double>();
}

double number_at(const Json& object, const char* key) { return number_of(object.at(key)); }

std::complex<double> complex_in(const Json& object) {
  return {number_at(object, "re"), number_at(object, "im")};
}

std::vector<NamedValue> values_in(const Json& object) {
  std::vector<NamedValue> values;
  for (const auto& [name, value] : object.items()) values.push_back({name, number_of(value)});
  return values;
}

Outcome outcome_in(const Json& json) {
  Outcome outcome{Status::machine_failed, json.value("message", "")};
  for (const Status status : {Status::ok, Status::bad_input, Status::solve_failed}) {
    if (json.at("status") == Outcome{status, ""}.status_name()) outcome.status = status;
  }
  return outcome;
}

std::optional<SpaceSummary> space_in(const Json& json) {
  const auto stored = json.find("space");
  if (stored == json.end()) return std::nullopt;
  SpaceSummary space;
  if (const Json& cells = stored->at("cells"); cells.is_array()) {
    cells.get_to(space.cells);
  } else {
    space.cells = {cells.get<std::int64_t>()};
  }
  const auto read = [&]<class Number>(const char* key, std::optional<Number>& value) {
    const auto entry = stored->find(key);
    if (entry != stored->end() && entry->is_number()) value = entry->template get<Number>();
  };
  read("order", space.order);
  read("refine", space.refine);
  read("accuracy", space.accuracy);
  read("error", space.error);
  read("holds_until", space.holds_until);
  return space;
}

RunSummary run_in(const Json& json) {
  RunSummary run;
  run.t = number_at(json, "t");
  json.at("method").get_to(run.method);
  json.at("engine").get_to(run.engine);
  json.at("ranks").get_to(run.ranks);
  json.at("unknowns").get_to(run.unknowns);
  json.at("steps").get_to(run.steps);
  json.at("rejected").get_to(run.rejected_steps);
  json.at("rhs_evaluations").get_to(run.rhs_evaluations);
  json.at("history_bytes").get_to(run.history_bytes);
  run.longest_delay = number_at(json, "longest_delay");
  run.statistics_from = number_at(json, "statistics_from");
  for (const auto& [name, value] : values_in(json.at("observe"))) {
    const Json& stored = json.at("statistics").at(name);
    Statistics statistics{number_at(stored, "min"), number_at(stored, "max"),
                          number_at(stored, "mean"), std::nullopt};
    if (!stored.at("period").is_null()) statistics.period = number_at(stored, "period");
    run.observations.push_back({name, value, statistics, {}});
  }
  if (const auto error = json.find("error"); error != json.end()) {
    run.errors = {number_at(*error, "final"), number_at(*error, "absolute"),
                  number_at(*error, "worst")};
  }
  const Json events = json.value("events", Json::object());
  for (const auto& [name, times] : events.items()) {
    EventRecord record{name, times.at("count").get<std::int64_t>()};
    if (record.count > 0) {
      record.first = number_at(times, "first");
      record.last = number_at(times, "last");
    }
    run.events.push_back(record);
  }
  run.space = space_in(json);
  if (json.contains("dt")) run.dt = number_at(json, "dt");
  if (json.contains("seed")) run.seed = json.at("seed").get<std::int64_t>();
  return run;
}

std::vector<RootsSummary::RootAndMode> roots_in(const Json& list) {
  std::vector<RootsSummary::RootAndMode> roots;
  for (const Json& entry : list) {
    roots.push_back(
        {{complex_in(entry), number_at(entry, "residual"), entry.at("multiplicity").get<int>()},
         {}});
    for (const Json& part : entry.value("mode", Json::object()))
      roots.back().mode.push_back(complex_in(part));
  }
  return roots;
}

RootsSummary roots_summary_in(const Json& json) {
  RootsSummary summary;
  json.at("unknowns").get_to(summary.unknowns);
  summary.observations = values_in(json.at("steady"));
  for (const auto& [name, extent] : json.at("extent").items())
    summary.extents.push_back({name, number_at(extent, "min"), number_at(extent, "max")});
  if (const Json& stable = json.at("stable"); !stable.is_null()) {
    summary.verdict =
        stable.get<bool>() ? Stability::Verdict::stable : Stability::Verdict::unstable;
  }
  summary.roots = roots_in(json.at("roots"));
  summary.neutral = roots_in(json.at("neutral"));
  if (json.contains("essential"))
    summary.essential = json.at("essential").is_null() ? -infinity : number_at(json, "essential");
  json.at("covered").get_to(summary.is_covered);
  summary.covered_from = number_at(json, "covered_from");
  summary.height_searched = number_at(json, "height_searched");
  json.at("shifts").get_to(summary.shifts);
  json.at("warnings").get_to(summary.doubts);
  summary.space = space_in(json);
  return summary;
}

}  // namespace

SweepResult::Row row_in(const Json& json) {
  SweepResult::Row row;
  row.parameters = values_in(json.at("parameters"));
  row.outcome = outcome_in(json);
  row.seconds = number_at(json, "seconds");
  if (!row.outcome.is_ok()) {
    if (json.contains("t")) row.failed_at = number_at(json, "t");
    return row;
  }
  json.at("warnings").get_to(row.warnings);
  if (json.contains("roots")) {
    row.roots = roots_summary_in(json);
    json.at("branch").get_to(row.branch);
  } else {
    row.run = run_in(json);
  }
  return row;
}

SweepResult::Row decoded_row(const std::string& text) { return row_in(Json::parse(text)); }

}  // namespace tarry::results
