#include "simulation/point_reader.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace tarry::model {

PointReader::PointReader(const std::shared_ptr<Discretisation>& space, const expr::Node& leaf,
                         DelayTable& table)
    : space_(space),
      unknown_(static_cast<std::size_t>(leaf.index)),
      time_(space, {leaf.time()}, &table) {
  const expr::Graph& graph = space->model().graph;
  const expr::Id place = leaf.place();
  if (place == expr::Graph::zero) return;
  const auto coordinates = graph[place].operands;
  place_.emplace(space, std::vector(coordinates.begin(), coordinates.end()), &table);
  place_changes_ = graph.reads(place, expr::reads_changing);
}

std::vector<std::int64_t> PointReader::find_links(const Lag& lag, const StateData& state,
                                                  HistoryFunction& past) {
  const Domain& domain = space_->domain();
  Interpolation found;
  if (place_) {
    std::vector<Position> positions(domain.size());
    Array coordinates(3 * positions.size());
    place_->run(state, coordinates);
    for (std::size_t point = 0; point < positions.size(); ++point)
      std::copy_n(&coordinates[3 * point], 3, positions[point].begin());
    found = domain.locate(positions);
    if (!found.outside.empty() && !past.faults().first()) {
      const std::size_t point = found.outside[0];
      past.faults().report(
          state.t, Faults::Fault::Kind::missing_data,
          fmt::format("at t = {:.9g}, {} reads {}, outside the domain, for {}", state.t, lag.term,
                      space_->name_position(positions[point]),
                      space_->layout().name_entry(space_->layout().entry(point, unknown_))));
    }
  } else {
    const std::int64_t first = domain.first();
    for (std::size_t point = 0; point < domain.size(); ++point) {
      found.add(first + static_cast<std::int64_t>(point), 1);
      found.end_position();
    }
  }
  first_link_ = std::move(found.first);
  weights_ = std::move(found.weights);
  std::vector<std::int64_t> sources = std::move(found.points);
  const EntryOrder order = space_->layout().order();
  for (std::int64_t& source : sources)
    source = static_cast<std::int64_t>(order.entry(static_cast<std::size_t>(source), unknown_));
  strays_ = domain.comm().any(past.faults().first().has_value());
  links_.emplace(domain.comm(), space_->state_size(), sources);
  times_.resize(sources.size());
  answers_.resize(sources.size());
  return sources;
}

Couplings PointReader::couplings(const StateData& state, HistoryFunction& past) {
  const std::vector<std::int64_t> sources = find_links({}, state, past);
  Array times(space_->domain().size());
  time_.run(state, times);
  Couplings terms;
  for (std::size_t point = 0; point < times.size(); ++point) {
    for (std::size_t link = first_link_[point]; link < first_link_[point + 1]; ++link)
      terms.push_back(
          {point, sources[link], std::max(state.t - times[point], 0.0), weights_[link]});
  }
  return terms;
}

void PointReader::read(const Lag& lag, const StateData& state, HistoryFunction& past,
                       std::span<double> values) {
  const auto solution = [&](auto entries, auto times, auto answers) {
    past.sample(state, entries, times, answers);
  };
  read(lag, state, past, solution, values);
}

void PointReader::read(const Lag& lag, const StateData& state, HistoryFunction& past,
                       const Links::Answer& answer, std::span<double> values) {
  if (!links_ || place_changes_ || strays_) find_links(lag, state, past);
  if (!place_) {
    // Each point has one link, to itself.
    time_.run(state, times_);
    past.admit(lag, state, times_);
    return links_->query(times_, answer, values);
  }
  time_.run(state, values);
  for (std::size_t point = 0; point < values.size(); ++point) {
    for (std::size_t link = first_link_[point]; link < first_link_[point + 1]; ++link)
      times_[link] = past.admit(lag, state, values[point]);
  }
  links_->query(times_, answer, answers_);
  for (std::size_t point = 0; point < values.size(); ++point) {
    values[point] = 0;
    for (std::size_t link = first_link_[point]; link < first_link_[point + 1]; ++link)
      values[point] += weights_[link] * answers_[link];
  }
}

}  // namespace tarry::model
