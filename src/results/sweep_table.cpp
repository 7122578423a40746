#include "results/sweep_table.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "io/escape.hpp"

namespace tarry::results {
namespace {

using Row = SweepResult::Row;

/// Null if `list` is, or is too short.
template <class Entry>
const Entry* entry_of(const std::vector<Entry>* list, std::size_t index) {
  return list != nullptr && index < list->size() ? &(*list)[index] : nullptr;
}

/// One line of the table: the titles of the columns, or their cells. One function lists both, so
/// that they cannot drift apart.
class Line {
 public:
  explicit Line(bool is_header) : is_header_(is_header) {}

  /// The title is `path`, with dots between its parts.
  void add(std::initializer_list<std::string_view> path, const std::string& cell) {
    text_ += (is_header_ ? csv_cell(fmt::format("{}", fmt::join(path, "."))) : cell) + ',';
  }
  void add(std::initializer_list<std::string_view> path, std::optional<double> number) {
    add(path, number && std::isfinite(*number) ? fmt::format("{}", *number) : "");
  }
  /// Empty if there is no `owner`.
  template <class Owner, class Number>
  void add(std::initializer_list<std::string_view> path, const Owner* owner,
           Number Owner::*member) {
    add(path, owner != nullptr ? std::optional<double>(owner->*member) : std::nullopt);
  }

  [[nodiscard]] std::string text() const { return text_.substr(0, text_.size() - 1) + '\n'; }

 private:
  bool is_header_;
  std::string text_;
};

void add_roots(Line& line, const SweepTable& table, const Row& row) {
  const RootsSummary* found = row.roots ? &*row.roots : nullptr;
  const bool is_decided = found != nullptr && found->verdict != Stability::Verdict::undecided;
  line.add({"stable"},
           is_decided ? fmt::to_string(found->verdict == Stability::Verdict::stable) : "");
  line.add({"covered"}, found != nullptr ? fmt::to_string(found->is_covered) : "");
  for (std::size_t k = 0; k < table.roots; ++k) {
    const Root* root = entry_of(found != nullptr ? &found->roots : nullptr, k);
    line.add({"roots", std::to_string(k), "re"},
             root != nullptr ? std::optional(root->value.real()) : std::nullopt);
    line.add({"roots", std::to_string(k), "im"},
             root != nullptr ? std::optional(root->value.imag()) : std::nullopt);
  }
  for (std::size_t i = 0; i < table.observations.size(); ++i) {
    line.add({"steady", table.observations[i]},
             entry_of(found != nullptr ? &found->observations : nullptr, i), &NamedValue::value);
  }
  line.add({"branch"}, found != nullptr ? &row : nullptr, &Row::branch);
  for (std::size_t i = 0; i < table.unknowns.size(); ++i) {
    const auto* extent = entry_of(found != nullptr ? &found->extents : nullptr, i);
    line.add({"extent", table.unknowns[i], "min"}, extent, &RootsSummary::Extent::min);
    line.add({"extent", table.unknowns[i], "max"}, extent, &RootsSummary::Extent::max);
  }
}

void add_run(Line& line, const SweepTable& table, const Row& row) {
  const RunSummary* run = row.run ? &*row.run : nullptr;
  line.add({"t"}, run != nullptr ? run->t : row.failed_at);
  for (std::size_t i = 0; i < table.observations.size(); ++i) {
    const std::string& name = table.observations[i];
    const Observed* observed = entry_of(run != nullptr ? &run->observations : nullptr, i);
    const Statistics* statistics = observed != nullptr ? &observed->statistics : nullptr;
    line.add({"observe", name}, observed, &Observed::value);
    line.add({"statistics", name, "min"}, statistics, &Statistics::min);
    line.add({"statistics", name, "max"}, statistics, &Statistics::max);
    line.add({"statistics", name, "mean"}, statistics, &Statistics::mean);
    line.add({"statistics", name, "period"}, statistics, &Statistics::period);
  }
  for (std::size_t i = 0; i < table.events.size(); ++i) {
    const EventRecord* record = entry_of(run != nullptr ? &run->events : nullptr, i);
    line.add({"events", table.events[i], "count"}, record, &EventRecord::count);
    line.add({"events", table.events[i], "first"}, record, &EventRecord::first);
    line.add({"events", table.events[i], "last"}, record, &EventRecord::last);
  }
  if (table.has_exact_solution) {
    const Errors* errors = run != nullptr && run->errors ? &*run->errors : nullptr;
    line.add({"error", "final"}, errors, &Errors::final);
    line.add({"error", "absolute"}, errors, &Errors::absolute);
    line.add({"error", "worst"}, errors, &Errors::worst);
  }
  line.add({"steps"}, run, &RunSummary::steps);
}

std::string table_line(const SweepTable& table, const Row& row, bool is_header) {
  Line line(is_header);
  for (std::size_t i = 0; i < table.parameters.size(); ++i)
    line.add({table.parameters[i]}, entry_of(&row.parameters, i), &NamedValue::value);
  line.add({"status"}, csv_cell(row.outcome.status_name()));
  table.roots > 0 ? add_roots(line, table, row) : add_run(line, table, row);
  if (table.has_accuracy) {
    const auto space = row.run ? row.run->space : row.roots ? row.roots->space : std::nullopt;
    line.add({"space", "cells"}, space ? fmt::format("{}", fmt::join(space->cells, " ")) : "");
    line.add({"space", "error"}, space ? space->error : std::nullopt);
  }
  line.add({"seconds"}, row.seconds);
  const bool is_ok = row.outcome.is_ok();
  line.add({"message"}, is_ok ? "" : csv_cell(row.outcome.message));
  line.add({"warnings"}, is_ok ? csv_cell(fmt::format("{}", fmt::join(row.warnings, ". "))) : "");
  return line.text();
}

}  // namespace

std::string SweepTable::csv(const SweepRows& rows) const {
  std::string text = table_line(*this, {}, true);
  for (const auto& [index, row] : rows) text += table_line(*this, row, false);
  return text;
}

}  // namespace tarry::results
