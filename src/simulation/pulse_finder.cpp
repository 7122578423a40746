#include "simulation/pulse_finder.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "algebra/simd.hpp"
#include "expr/switches.hpp"

namespace tarry::model {
namespace {

using expr::Id;
using expr::Op;

/// The part of a field's largest value that its rounding may reach.
constexpr double field_rounding = 1e-13;

expr::Range range_in_domain(const Layout& box, const expr::Node& leaf) {
  if (leaf.op == Op::random) return {0, 1};
  if (leaf.op != Op::coordinate) return {};
  return {box.origin[leaf.index], box.origin[leaf.index] + box.length[leaf.index]};
}

TARRY_VECTORISED expr::Range range_among(std::span<const double> values, std::size_t first,
                                         std::size_t stride) {
  double low = infinity;
  double high = -infinity;
#pragma omp simd reduction(min : low) reduction(max : high)
  for (std::size_t i = first; i < values.size(); i += stride) {
    low = values[i] < low ? values[i] : low;
    high = values[i] > high ? values[i] : high;
  }
  return {low, high};
}

}  // namespace

PulseFinder::PulseFinder(std::shared_ptr<Discretisation> space, std::span<const Id> roots,
                         Piece run, DelayTable* table)
    : space_(std::move(space)) {
  Model& model = space_->model();
  expr::Graph& graph = model.graph;
  const auto of_leaf = [&](const expr::Node& leaf) {
    return leaf.op == Op::time ? expr::Range{run.from, run.to} : range_in_domain(model.box, leaf);
  };
  const std::vector<expr::Bump> bumps = find_bumps(graph, roots, model.box.dimension > 0, of_leaf);
  const std::unordered_set<Id> sums = find_linear_sums(graph, bumps);
  for (const expr::Bump& bump : bumps) {
    Watched watched{.search = PeakSearch(graph, bump, sums),
                    .is_known = true,
                    .is_uniform = !graph.reads(bump.id, expr::reads_point),
                    .look_ahead = run.to - run.from};
    for (const Id input : watched.search.inputs()) {
      const bool is_time = graph[input].op == Op::time;
      const bool changes = !is_time && graph.reads(input, expr::reads_changing);
      if (!is_time && !tracks_.contains(input)) (changes ? changing_ : fixed_).push_back(input);
      watched.tracks.push_back(is_time ? nullptr : &tracks_[input]);
      watched.is_known = watched.is_known && !changes;
    }
    watched_.push_back(std::move(watched));
  }
  if (changing_.empty()) return;
  sampler_.emplace(space_, changing_, table);
  if (!sums.empty()) sizer_.emplace(space_, term_sizes(graph, changing_), table);
}

double PulseFinder::work_states() const {
  constexpr double tree_fields = 2;
  const double fields = static_cast<double>(changing_.size()) * (Track::samples + tree_fields) +
                        static_cast<double>(fixed_.size()) * (1 + tree_fields);
  return fields / static_cast<double>(space_->unknowns()) +
         (sampler_ ? sampler_->work_states() : 0) + (sizer_ ? sizer_->work_states() : 0);
}

/// Tries to clear far more than the step, over the whole domain, so that all ranks agree. What is
/// cleared holds no peak, so a run that remembers nothing takes the same steps.
bool PulseFinder::clear_ahead(Watched& watched, double from, double to) {
  if (from >= watched.cleared.from && to <= watched.cleared.to) return true;
  const Model& model = space_->model();
  const double until = std::max(to, from + watched.look_ahead);
  inputs_.clear();
  for (const Id input : watched.search.inputs()) {
    const expr::Node leaf = model.graph[input];
    inputs_.push_back(leaf.op == Op::time ? expr::Envelope{{from, until}, {1, 1}}
                                          : expr::Envelope{range_in_domain(model.box, leaf)});
  }
  const bool is_clear = watched.search.is_clear(inputs_);
  if (is_clear) watched.cleared = {from, until};
  watched.look_ahead = (until - from) * (is_clear ? 2 : 0.25);
  return is_clear;
}

void PulseFinder::lay_fixed_tracks() {
  const std::size_t points = space_->domain().size();
  for (const Id input : fixed_) {
    Array& values = fixed_values_.emplace_back(points);
    Program(space_, {input}).run({}, values);
    tracks_.at(input).set_fixed({values.data()}, points);
  }
  fixed_.clear();
}

/// After the first sample, while the second is still free.
void PulseFinder::measure_extremes(const StateData& state) {
  const std::size_t count = changing_.size();
  if (sizer_) sizer_->run(state, samples_[1]);
  extremes_.clear();
  for (std::size_t i = 0; i < count; ++i) {
    const expr::Range range = range_among(samples_[0], i, count);
    const double size =
        sizer_ ? range_among(samples_[1], i, count).high : std::max(range.high, -range.low);
    extremes_.insert(extremes_.end(), {range.high, -range.low, size});
  }
  space_->domain().comm().max(extremes_);
}

void PulseFinder::sample(Program& sampler, const DenseOutput& step) {
  const std::size_t points = space_->domain().size();
  const std::size_t count = changing_.size();
  const auto& state_at = sampler.reads_delayed() ? step.at : step.present_at;
  while (samples_.size() < Track::samples) samples_.emplace_back(points * count);
  for (std::size_t k = 0; k < Track::samples; ++k) {
    const double t = std::lerp(step.from, step.to, static_cast<double>(k) / (Track::samples - 1));
    const StateData& state = state_at(t);
    sampler.run(state, samples_[k]);
    if (k == 0) measure_extremes(state);
  }
  for (std::size_t i = 0; i < count && points > 0; ++i) {
    const auto [highest, deepest, size] =
        std::array{extremes_[3 * i], extremes_[3 * i + 1], extremes_[3 * i + 2]};
    // Ripples within the tolerance, as on empty ground, cross a threshold there at every step.
    const double noise = step.tolerance * (highest + deepest) + field_rounding * size;
    std::array<expr::Source, Track::samples> values;
    for (std::size_t k = 0; k < Track::samples; ++k) values[k] = {&samples_[k][i], count};
    tracks_.at(changing_[i]).set(values, points, step.from, step.to, noise);
  }
}

std::optional<PeakSearch::Peak> PulseFinder::search(Watched& watched, double from, double to,
                                                    double resolution) {
  if (std::ranges::any_of(watched.tracks, [](const Track* track) { return track != nullptr; }))
    lay_fixed_tracks();
  const std::size_t points = space_->domain().size();
  return watched.search.find(watched.tracks,
                             watched.is_uniform ? std::min<std::size_t>(points, 1) : points, from,
                             to, resolution);
}

std::optional<double> PulseFinder::find(const DenseOutput& step) {
  if (sampler_) sample(*sampler_, step);
  bool has_searched = false;
  double earliest = infinity;
  for (Watched& watched : watched_) {
    if (watched.is_known && clear_ahead(watched, step.from, step.to)) continue;
    has_searched = true;
    if (const auto peak = search(watched, step.from, step.to, step.resolution))
      earliest = std::min(earliest, peak->t);
  }
  if (has_searched) earliest = -space_->domain().comm().max(-earliest);
  return earliest < infinity ? std::optional(earliest) : std::nullopt;
}

std::optional<PulseFinder::Pulse> PulseFinder::find(std::size_t bump, double from, double to,
                                                    double resolution) {
  Watched& watched = watched_[bump];
  if (!watched.is_known || clear_ahead(watched, from, to)) return std::nullopt;
  const Comm& comm = space_->domain().comm();
  const auto peak = search(watched, from, to, resolution);
  const int finder = comm.first_rank_with(peak.has_value());
  if (finder == comm.size()) return std::nullopt;
  std::array<double, 2> found{};
  if (peak && finder == comm.rank()) found = {peak->t, watched.search.half_width(*peak)};
  comm.sum(found);
  return Pulse{found[0], found[1]};
}

}  // namespace tarry::model
