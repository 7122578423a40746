#include "model/tables/csv_history.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <tarry/error.hpp>

#include "core/text.hpp"
#include "io/csv/samples.hpp"
#include "model/model_file.hpp"

namespace tarry::model {
namespace {

/// Which of two words the `key` of `entry` holds, if it has that key.
std::optional<std::size_t> choice_of(const Value& entry, std::string_view key,
                                     const std::array<std::string, 2>& words) {
  const Value* given = entry.find(key);
  if (given == nullptr) return std::nullopt;
  return Setting{"", given->string(), given->path, given->place()}.choice(words);
}

/// The entries all name one file, and the same `time` or none.
SampleRequest request_of(const Model& model, std::span<const Value* const> entries) {
  SampleRequest request{.columns = {}, .start = model.start};
  if (const Value* time = entries[0]->find("time")) request.time = time->string();
  for (const Value* entry : entries) {
    const Value* column = entry->find("column");
    request.columns.push_back(column != nullptr ? column->string() : entry->key);
    const auto mark = choice_of(*entry, "decimal", {".", ","});
    if (!mark) continue;
    if (request.decimal && request.decimal != ".,"[*mark])
      entry->refuse("gives its file a second decimal mark");
    request.decimal = ".,"[*mark];
  }
  return request;
}

void set_history(Model& model, const Value& entry, const std::string& path, Samples samples) {
  const bool is_cubic = choice_of(entry, "interpolation", {"cubic", "linear"}) != 1U;
  Unknown& unknown = model.unknown(entry.key);
  unknown.samples = {path, samples.times.front(), samples.times.back(),
                     fmt::format("{} through {} of '{}' over '{}'", is_cubic ? "a spline" : "lines",
                                 counted(samples.times.size(), "row"), abridged(samples.title),
                                 abridged(samples.time_title))};
  const auto spline =
      std::make_shared<Spline>(std::move(samples.times), std::move(samples.values), is_cubic);
  unknown.history = {model.graph.table(spline, model.graph.time()), entry.where()};
}

}  // namespace

HistoryGaps read_csv_histories(Model& model, const ModelFile& file,
                               std::span<const Value* const> entries) {
  std::map<std::pair<std::string, std::optional<std::string>>, std::vector<const Value*>> passes;
  for (const Value* entry : entries) {
    const Value* time = entry->find("time");
    passes[{entry->need("file", "it names a CSV file").string(),
            time != nullptr ? std::optional(time->string()) : std::nullopt}]
        .push_back(entry);
  }
  HistoryGaps gaps;
  for (const auto& [file_and_time, readers] : passes) {
    const SampleRequest request = request_of(model, readers);
    const Value& name = *readers[0]->find("file");
    const std::string path = file.beside(name.text);
    const auto text = file.read_once(
        "text " + path, [&] { return std::make_shared<std::string>(file.read_beside(name)); });
    std::vector<Samples> columns = read_samples(*text, path, request);
    for (std::size_t i = 0; i < readers.size(); ++i) {
      if (const auto& gap = columns[i].gap_before)
        gaps[model.unknown_indices.at(readers[i]->key)] = *gap;
      set_history(model, *readers[i], path, std::move(columns[i]));
    }
  }
  return gaps;
}

void check_gaps(Model& model, const HistoryGaps& gaps) {
  if (gaps.empty()) return;
  std::vector<expr::Id> roots;
  for (const Formula* formula : model.rates_and_conditions()) roots.push_back(formula->id);
  for (const Formula* formula : model.event_formulas()) roots.push_back(formula->id);
  for (const Formula* formula : model.noise_factors()) roots.push_back(formula->id);
  for (const Observation& observation : model.observations) roots.push_back(observation.formula.id);
  std::vector<double> longest_delay(model.unknowns.size());
  std::vector<bool> has_varying_delay(model.unknowns.size());
  for (const expr::Node& leaf : model.unknowns_in(roots)) {
    if (leaf.is_varying()) {
      has_varying_delay[leaf.index] = true;
    } else if (gaps.contains(static_cast<std::size_t>(leaf.index))) {
      longest_delay[leaf.index] = std::max(longest_delay[leaf.index], model.graph.value(leaf));
    }
  }
  for (const auto& [index, gap] : gaps) {
    const Unknown& unknown = model.unknowns[index];
    const double first = unknown.samples->first;
    const double earliest = model.start - longest_delay[index];
    if (earliest < first - time_slack(model.start, unknown.samples->last - first)) {
      throw InputError(
          fmt::format("{}; the model reads {} back to t = {:.9g}", gap, unknown.name, earliest));
    }
    if (has_varying_delay[index]) {
      model.warnings.push_back(fmt::format("{}; the run stops if it reads {} before t = {:.9g}",
                                           gap, unknown.name, first));
    }
  }
}

}  // namespace tarry::model
