#include "simulation/point_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>

#include "delays/local_solution.hpp"
#include "history/crowds.hpp"

namespace tarry::model {
namespace {

std::vector<std::size_t> first_points(std::size_t count) {
  std::vector<std::size_t> points(count);
  std::iota(points.begin(), points.end(), std::size_t{0});
  return points;
}

/// Returns a signal, as yet without sources, for each of the `places` that a crowd of `points`
/// shares. Of each crowd one member stays in both lists, after all that are in none.
std::vector<Signal> set_crowds_apart(std::vector<Position>& places,
                                     std::vector<std::size_t>& points) {
  // Unlike numbers, bits have an order also where a place is undefined.
  using Bits = std::array<std::uint64_t, 3>;
  const auto bits_of = [&](std::size_t i) { return std::bit_cast<Bits>(places[i]); };
  const std::vector<Bits> crowded = crowded_keys(places.size(), bits_of);
  std::vector<Signal> signals(crowded.size());
  if (crowded.empty()) return signals;
  std::size_t kept = 0;
  for (std::size_t i = 0; i < places.size(); ++i) {
    const auto crowd = std::ranges::lower_bound(crowded, bits_of(i));
    if (crowd != crowded.end() && *crowd == bits_of(i)) {
      signals[crowd - crowded.begin()].readers.push_back(points[i]);
    } else {
      places[kept] = places[i];
      points[kept++] = points[i];
    }
  }
  places.resize(kept);
  points.resize(kept);
  for (std::size_t i = 0; i < crowded.size(); ++i) {
    places.push_back(std::bit_cast<Position>(crowded[i]));
    points.push_back(signals[i].readers[0]);
  }
  return signals;
}

}  // namespace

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

std::vector<Position> PointReader::places(const StateData& state) {
  if (!place_) return {};
  std::vector<Position> positions(space_->domain().size());
  Array coordinates(3 * positions.size());
  place_->run(state, coordinates);
  for (std::size_t point = 0; point < positions.size(); ++point)
    std::copy_n(&coordinates[3 * point], 3, positions[point].begin());
  return positions;
}

Interpolation PointReader::locate(const Lag& lag, const StateData& state, HistoryFunction& past,
                                  std::span<const Position> places,
                                  std::span<const std::size_t> points) {
  const Domain& domain = space_->domain();
  Interpolation found;
  if (place_) {
    found = domain.locate(places);
    if (!found.outside.empty() && !past.faults().first()) {
      const std::size_t i =
          std::ranges::min(found.outside, {}, [&](std::size_t place) { return points[place]; });
      past.faults().report(
          state.t, Faults::Fault::Kind::missing_data,
          fmt::format("at t = {:.9g}, {} reads {}, outside the domain, for {}", state.t, lag.term,
                      space_->name_position(places[i]),
                      space_->layout().name_entry(space_->layout().entry(points[i], unknown_))));
    }
  } else {
    const std::int64_t first = domain.first();
    for (const std::size_t point : points) {
      found.add(first + static_cast<std::int64_t>(point), 1);
      found.end_position();
    }
  }
  const EntryOrder order = space_->layout().order();
  for (std::int64_t& source : found.points)
    source = static_cast<std::int64_t>(order.entry(static_cast<std::size_t>(source), unknown_));
  return found;
}

void PointReader::find_links(const Lag& lag, const StateData& state, HistoryFunction& past) {
  const Comm& comm = space_->domain().comm();
  std::vector<Position> positions = places(state);
  std::vector<std::size_t> points = first_points(space_->domain().size());
  std::vector<Signal> signals = set_crowds_apart(positions, points);
  Interpolation found = locate(lag, state, past, positions, points);
  for (std::size_t i = signals.size(); i-- > 0;) {
    Signal& signal = signals[i];
    found.first.pop_back();
    const auto first = static_cast<std::ptrdiff_t>(found.first.back());
    signal.sources.assign(found.points.begin() + first, found.points.end());
    signal.weights.assign(found.weights.begin() + first, found.weights.end());
    found.points.resize(found.first.back());
    found.weights.resize(found.first.back());
    points.pop_back();
  }

  std::array<double, 3> any{past.faults().first() ? 1.0 : 0.0, static_cast<double>(signals.size()),
                            static_cast<double>(points.size())};
  comm.max(any);
  strays_ = any[0] > 0;
  signals_.reset();
  links_.reset();
  if (any[1] > 0) signals_.emplace(comm, space_->state_size(), std::move(signals));
  if (any[2] > 0) links_.emplace(comm, space_->state_size(), found.points);
  point_times_.resize(space_->domain().size());
  if (!place_) return;
  linked_.assign(points.begin(), points.end());
  first_link_ = std::move(found.first);
  weights_ = std::move(found.weights);
  times_.resize(weights_.size());
  answers_.resize(weights_.size());
}

Couplings PointReader::couplings(const StateData& state, HistoryFunction& past) {
  Array times(space_->domain().size());
  const Interpolation found = locate({}, state, past, places(state), first_points(times.size()));
  time_.run(state, times);
  Couplings terms;
  for (std::size_t point = 0; point < times.size(); ++point) {
    for (std::size_t link = found.first[point]; link < found.first[point + 1]; ++link)
      terms.push_back(
          {point, found.points[link], std::max(state.t - times[point], 0.0), found.weights[link]});
  }
  return terms;
}

void PointReader::read(const Lag& lag, const StateData& state, HistoryFunction& past,
                       std::span<double> values) {
  fetch(lag, state, past, local_solution(lag, state, past), values);
}

void PointReader::read(const Lag& lag, const StateData& state, HistoryFunction& past,
                       const Links::Answer& answer, std::span<double> values) {
  fetch(lag, state, past, {answer, state.t}, values);
}

void PointReader::fetch(const Lag& lag, const StateData& state, HistoryFunction& past,
                        const LocalPast& source, std::span<double> values) {
  if (!(links_ || signals_) || place_changes_ || strays_) find_links(lag, state, past);
  time_.run(state, point_times_);
  past.admit(lag, state, point_times_);
  // With no place, each point has one link, to itself.
  if (!place_) return links_->query(point_times_, source, values);
  if (signals_) {
    std::ranges::fill(values, 0.0);
    signals_->add(point_times_, source, values);
  }
  if (!links_) return;
  for (std::size_t i = 0; i < linked_.size(); ++i) {
    for (std::size_t link = first_link_[i]; link < first_link_[i + 1]; ++link)
      times_[link] = point_times_[linked_[i]];
  }
  links_->query(times_, source, answers_);
  for (std::size_t i = 0; i < linked_.size(); ++i) {
    double sum = 0;
    for (std::size_t link = first_link_[i]; link < first_link_[i + 1]; ++link)
      sum += weights_[link] * answers_[link];
    values[linked_[i]] = sum;
  }
}

}  // namespace tarry::model
