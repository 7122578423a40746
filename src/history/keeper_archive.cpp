// The summaries and the thinning of a history in a checkpoint.

#include <algorithm>
#include <cstdint>
#include <string>
#include <unordered_map>

#include "core/archive.hpp"
#include "core/numbering.hpp"
#include "history/keeper.hpp"
#include "history/old_past.hpp"

namespace tarry {

void Keeper::transfer(const Archive& archive) {
  if (history_.old() == nullptr) return;
  transfer_summaries(archive.part("old"));
  if (archive.is_reading()) {
    add_traces();
    add_thinners();
  }
  for (std::size_t index = 0; index < thinners_.size(); ++index) {
    const Archive part = archive.part("thinning/" + std::to_string(index));
    if (archive.is_reading() && !part.has("wanted")) continue;
    Archive::if_current([&] {
      thinners_[index].transfer(part);
      return true;
    });
  }
}

void Keeper::transfer_summaries(const Archive& archive) {
  std::vector<double> components;
  for (const Trace& trace : history_.old()->traces()) {
    if (trace.summary()) components.push_back(static_cast<double>(trace.components()[0]));
  }
  archive.numbers("summarised", components);
  if (components.empty()) return;
  if (!reads_.mean_weights)
    archive.refuse("has only the mean or some points of an unknown's past, as its model read them");
  const std::vector<std::int64_t> numbers = layout_.point_numbers();
  for (const double value : components) {
    if (!(value >= 0 && value < static_cast<double>(layout_.components())))
      archive.refuse("is damaged: its history has an unknown that cannot be");
    const auto component = static_cast<std::size_t>(value);
    transfer_summary(archive.part("summaries/" + std::to_string(component)), component, numbers);
  }
}

/// It is small, so all ranks hold all of it on the way.
void Keeper::transfer_summary(const Archive& archive, std::size_t component,
                              std::span<const std::int64_t> numbers) {
  Trace* trace = nullptr;
  for (Trace& each : history_.old()->traces()) {
    if (each.summary() && each.components()[0] == component) trace = &each;
  }
  std::vector<double> stored_points;
  std::vector<std::size_t> columns;  // of this rank's points among those
  bool has_mean = false;
  if (trace != nullptr) {
    const std::vector<std::size_t>& points = trace->summary()->points;
    const auto first = static_cast<std::size_t>(first_number(comm_, points.size()));
    stored_points.resize(static_cast<std::size_t>(comm_.sum(static_cast<double>(points.size()))));
    for (const std::size_t point : points) {
      columns.push_back(first + columns.size());
      stored_points[columns.back()] = static_cast<double>(numbers[point]);
    }
    comm_.sum(stored_points);
    has_mean = trace->summary()->has_mean;
  }
  archive.numbers("points", stored_points);
  archive.value("has_mean", has_mean);
  if (trace == nullptr) {
    std::unordered_map<std::int64_t, std::size_t> column_of;
    for (const double number : stored_points)
      column_of.try_emplace(static_cast<std::int64_t>(number), column_of.size());
    std::vector<std::size_t> points;
    for (std::size_t point = 0; point < numbers.size(); ++point) {
      const auto found = column_of.find(numbers[point]);
      if (found == column_of.end()) continue;
      points.push_back(point);
      columns.push_back(found->second);
    }
    trace = &add_summary(component, std::move(points), has_mean);
  }

  const std::size_t width = stored_points.size() + 1;
  trace->copies().transfer_nodes(archive, [&](const Archive::Arrays& arrays) {
    std::vector<double> table(arrays.size() * width);
    for (std::size_t row = 0; !archive.is_reading() && row < arrays.size(); ++row) {
      for (std::size_t i = 0; i < columns.size(); ++i)
        table[row * width + columns[i]] = arrays[row][i];
      table[(row + 1) * width - 1] = trace->summary()->share * arrays[row].back();
    }
    if (!archive.is_reading()) comm_.sum(table);
    archive.exactly("values", table);
    for (std::size_t row = 0; archive.is_reading() && row < arrays.size(); ++row) {
      for (std::size_t i = 0; i < columns.size(); ++i)
        arrays[row][i] = table[row * width + columns[i]];
      arrays[row].back() = table[(row + 1) * width - 1];
    }
  });
  double earliest = trace->earliest();
  archive.value("serves_from", earliest);
  trace->forget_before(earliest);
}

}  // namespace tarry
