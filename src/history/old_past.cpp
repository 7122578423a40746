#include "history/old_past.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <utility>

#include <tarry/error.hpp>

namespace tarry {
namespace {

std::string not_kept(double t) {
  return fmt::format("the time {} lies before the kept past of an unknown", t);
}

/// The nodes have `width` components, of which each is measured against its own largest value.
void clear_small_values(const Comm& comm, History& history, std::size_t width, double share) {
  const std::size_t count = history.size();
  const EntryOrder order(width);
  std::vector<double> largest(count * width);
  for (std::size_t back = 0; back < count; ++back) {
    const Array& values = history.newest(back).values;
    for (std::size_t entry = 0; entry < values.size(); ++entry) {
      double& own = largest[back * width + order.component_of(entry)];
      own = std::max(own, std::abs(values[entry]));
    }
  }
  comm.max(largest);
  for (std::size_t back = count; back-- > 0;) {
    History::Node& node = history.newest(back);
    const std::size_t size = node.values.size();
    for (std::size_t entry = 0; entry < size; ++entry) {
      const double least = share * largest[back * width + order.component_of(entry)];
      if (!(std::abs(node.values[entry]) < least)) continue;
      node.values[entry] = 0;
      if (back + 1 == count || history.newest(back + 1).values[entry] != 0) continue;
      for (std::size_t j = 0; j < static_cast<std::size_t>(node.polynomial.degree); ++j)
        node.polynomial.powers[j * size + entry] = 0;
    }
  }
}

}  // namespace

OldPast::OldPast(EntryOrder order, std::size_t points, Resolution resolution)
    : order_(order),
      points_(points),
      resolution_(resolution),
      fields_(order.components()),
      summaries_(order.components()) {}

Trace& OldPast::add(std::vector<std::size_t> components) {
  for (const std::size_t component : components) fields_[component] = traces_.size();
  const double states =
      static_cast<double>(components.size()) / static_cast<double>(order_.components());
  return traces_.emplace_back(order_, points_, resolution_, std::move(components), states);
}

Trace& OldPast::add_summary(std::size_t component, Trace::Summary summary, double states) {
  summaries_[component] = traces_.size();
  return traces_.emplace_back(order_, points_, resolution_, std::vector{component}, states,
                              std::move(summary));
}

std::optional<std::size_t> OldPast::serving(std::size_t component, double t) const {
  for (const auto& index : {fields_[component], summaries_[component]}) {
    if (index && traces_[*index].covers(t)) return index;
  }
  return std::nullopt;
}

void OldPast::write(double t, Limit limit, const Query& query, History::Selection selection,
                    std::span<double> state) const {
  for (const std::size_t component : selection.components) {
    if (!serving(component, t)) throw Error(not_kept(t));
  }
  for (std::size_t index = 0; index < traces_.size(); ++index) {
    const Trace& trace = traces_[index];
    const std::vector<std::size_t>& own = trace.components();
    places_.clear();
    for (const std::size_t component : selection.components) {
      if (serving(component, t) == index) places_.push_back(trace.place_of(component));
    }
    if (selection.components.empty() ? serving(own[0], t) != index : places_.empty()) continue;

    if (!trace.is_whole() && scratch_.size() <= trace.size()) scratch_ = Array(trace.size() + 1);
    const std::span<double> room = trace.is_whole() ? state : scratch_;
    const bool picks = !selection.is_all() && places_.size() < own.size();
    const History::Selection part{places_, picks ? own.size() : 0};
    const double* values = query(trace.source(t, limit), room.first(trace.size()), part).data();
    if (values == state.data()) continue;
    if (!picks) {
      trace.spread(values, state.data());
      continue;
    }
    for (const std::size_t place : places_) {
      for (std::size_t point = 0; point < points_; ++point)
        state[order_.entry(point, own[place])] = values[trace.entry(point, place)];
    }
  }
}

void OldPast::clear_below(const Comm& comm, double share) {
  for (Trace& trace : traces_) {
    // A summary does not know its field's largest value.
    if (trace.summary()) continue;
    for (History* history : {&trace.copies(), &trace.fits()})
      clear_small_values(comm, *history, trace.components().size(), share);
  }
}

double OldPast::states() const {
  double states = 0;
  for (const Trace& trace : traces_) states += trace.states();
  return states;
}

OldSampler::OldSampler(const OldPast& past) : past_(past) {
  samplers_.reserve(2 * past.traces().size());
  for (const Trace& trace : past.traces()) {
    samplers_.emplace_back(trace.copies());
    samplers_.emplace_back(trace.fits());
  }
}

History::Sampler& OldSampler::sampler(std::size_t trace, double t, Limit limit) {
  return samplers_[2 * trace + (past_.traces()[trace].is_fitted(t, limit) ? 1 : 0)];
}

std::size_t OldSampler::answer_run(std::span<const std::size_t> entries,
                                   std::span<const double> times, Limit limit, double latest,
                                   std::span<double> values) {
  const EntryOrder order = past_.order();
  const std::size_t first_point = order.point_of(entries[0]);
  const std::size_t component = order.component_of(entries[0]);
  const auto index = past_.serving(component, times[0]);
  if (!index) throw Error(not_kept(times[0]));
  const Trace& trace = past_.traces()[*index];
  History::Sampler& source = sampler(*index, times[0], limit);
  if (trace.is_whole()) return source.answer_run(entries, times, limit, latest, values);

  // Only so many are translated, since the run may end well before them.
  constexpr std::size_t longest_run = 32;
  std::array<std::size_t, longest_run> own{};
  const std::size_t place = trace.place_of(component);
  std::size_t count = 0;
  for (std::size_t point = first_point; count < std::min(longest_run, entries.size()); ++count) {
    // Most runs go from one point to the next, which spares a division.
    point = entries[count] == order.entry(point + 1, component) ? point + 1
                                                                : order.point_of(entries[count]);
    if (entries[count] != order.entry(point, component)) break;
    own[count] = trace.entry(point, place);
  }
  // A summary serves only where the field's own trace has ended.
  if (const auto field = past_.field_of(component); field && field != index)
    latest = std::min(latest, past_.traces()[*field].earliest());
  return source.answer_run({own.data(), count}, times.first(count), limit, latest, values);
}

double OldSampler::slope(std::size_t entry, double t, Limit limit) {
  const std::size_t component = past_.order().component_of(entry);
  const auto index = past_.serving(component, t);
  if (!index) return 0;
  const Trace& trace = past_.traces()[*index];
  const std::size_t own = trace.entry(past_.order().point_of(entry), trace.place_of(component));
  return sampler(*index, t, limit).slope(own, t, limit);
}

}  // namespace tarry
