#include "study/accuracy/samples.hpp"

#include <algorithm>
#include <cmath>

#include "core/archive.hpp"
#include "space/regridding.hpp"

namespace tarry::study {
namespace {

/// An unknown is followed down to this part of its peak, unless rounding would then count.
constexpr double least_followed_share = 1e-6;
constexpr double rounding_of_a_field = 1e-12;

/// Nanoseconds for each entry in an evaluation, with the rest of its step.
double cost_of_an_entry(const Integrator& loop, const Layout& box) {
  const bool is_transformed = loop.stepper().traits().engine == "transform";
  const auto line = static_cast<double>(std::ranges::max(box.points));
  if (is_transformed) return 20 + (box.order > 2 ? line / 4 : 0);
  const bool is_spectral = box.order == spectral_order;
  if (box.dimension == 1) return is_spectral ? 300 : 100;
  return 300 + (is_spectral ? 3 * std::min(line, 128.0) : 0);
}

}  // namespace

Samples::Samples(Job& job)
    : job_(job),
      gauge_(job.simulation()),
      readings_(job.model().unknowns.size()),
      stretch_from_(job.model().start) {}

Samples::Samples(Job& job, SampledStates before) : Samples(job) {
  const StateLayout& layout = job.loop().system().layout;
  has_reference_ = !before.states.empty();
  if (has_reference_) {
    const Regridding regridding(*before.domain, job.simulation().domain());
    for (Array& state : before.states) state = regridding(state, layout.order());
    states_ = std::move(before.states);
  }
  while (states_.size() < count) states_.emplace_back(layout.size());
}

double Samples::time(const model::Model& model, std::size_t taken) {
  return std::lerp(model.start, model.end, static_cast<double>(taken) / count);
}

void Samples::see_node(double t, std::span<const double> u) {
  if (!states_.empty()) {
    if (readings_.times() == 0) readings_.add(gauge_.read(u));
    take_until(std::min(t, job_.loop().settled_time()));
    return;
  }
  const std::size_t due = next_;
  const double near = job_.loop().system().resolution().same_time(t);
  while (next_ < count && next_time() <= t + near) ++next_;
  if (next_ > due) readings_.add(gauge_.read(u));
}

bool Samples::has_run_away(double t, std::span<const double> u) {
  constexpr std::int64_t steps_in_a_stretch = 250;
  constexpr double slowing = 20;
  constexpr double gross_tail = 0.01;
  if (job_.loop().steps() % steps_in_a_stretch != 0 || t == stretch_from_) return false;
  const double stretch = t - std::exchange(stretch_from_, t);
  longest_stretch_ = std::max(longest_stretch_, stretch);
  if (slowing * stretch > longest_stretch_) return false;
  if (has_empty_ground_ && job_.model().box.order == spectral_order) return true;
  return std::ranges::any_of(gauge_.read(u), [&](const Reading& reading) {
    return std::ranges::max(reading.roughness.tail) > gross_tail * reading.size;
  });
}

/// Empty ground is a fair part of a field that lies far below the rest, or within its ripples.
void Samples::look_for_empty_ground(std::span<const double> u, std::span<const Reading> row) {
  constexpr double fair_part = 0.2;
  constexpr double far_below = 1e-6;
  const StateLayout& layout = job_.loop().system().layout;
  std::vector<double> empty(row.size());
  for (std::size_t unknown = 0; unknown < row.size(); ++unknown) {
    const double level =
        std::max(far_below * row[unknown].size, std::ranges::max(row[unknown].roughness.tail));
    for (std::size_t point = 0; point < layout.points(); ++point)
      empty[unknown] += std::abs(u[layout.entry(point, unknown)]) < level ? 1 : 0;
  }
  job_.loop().system().comm.sum(empty);
  has_empty_ground_ =
      std::ranges::max(empty) > fair_part * static_cast<double>(layout.global_points());
}

void Samples::measure_mean_distance(std::span<const double> u, std::span<const Reading> row) {
  const StateLayout& layout = job_.loop().system().layout;
  const double* reference = states_[next_].data();
  const EntryOrder order = layout.order();
  std::vector<double> sums(row.size());
  for (std::size_t unknown = 0; unknown < row.size(); ++unknown) {
    double sum = 0;
    for (std::size_t point = 0, points = layout.points(); point < points; ++point)
      sum += std::abs(u[order.entry(point, unknown)] - reference[order.entry(point, unknown)]);
    sums[unknown] = sum;
  }
  job_.loop().system().comm.sum(sums);
  for (std::size_t unknown = 0; unknown < row.size(); ++unknown) {
    const double size = std::max(row[unknown].size, row[unknown].distance);
    if (size == 0) continue;
    mean_distance_ = std::max(mean_distance_,
                              sums[unknown] / size / static_cast<double>(layout.global_points()));
  }
}

void Samples::take_until(double t) {
  for (; next_ < count && next_time() <= t; ++next_) {
    Array scratch(states_[next_].size());
    const auto state = job_.loop().state_at(std::min(next_time(), job_.loop().time()), scratch);
    const auto row =
        gauge_.read(state, has_reference_ ? states_[next_] : std::span<const double>());
    readings_.add(row);
    if (has_reference_) measure_mean_distance(state, row);
    if (next_ == 0) look_for_empty_ground(state, row);
    std::ranges::copy(state, states_[next_].begin());
  }
}

void Samples::finish() {
  if (!states_.empty()) take_until(job_.model().end);
}

void Samples::skip_past() {
  while (next_ < count && next_time() < job_.loop().time()) ++next_;
  skipped_ = next_;
}

Findings Samples::findings(double accuracy) const {
  const std::vector<Reading> relative =
      readings_.relative(std::max(least_followed_share, rounding_of_a_field / accuracy));
  Findings findings;
  if (has_reference_) findings.distances.resize(skipped_);
  Reading worst;
  for (const Reading& reading : std::span(relative).subspan(1)) {
    take_worst(worst, reading);
    if (has_reference_) findings.distances.push_back(reading.distance);
  }
  findings.mean_distance = std::min(mean_distance_, worst.distance);
  findings.roughness = worst.roughness;
  findings.at_start = relative[0].roughness;
  findings.has_empty_ground = has_empty_ground_;
  const std::vector<model::Transport>& transports = job_.model().transports;
  findings.has_drift = !transports.empty();
  findings.has_transport =
      std::ranges::count(transports, expr::Graph::zero, &model::Transport::diffusion) > 0;
  const Integrator& loop = job_.loop();
  findings.evaluations = static_cast<double>(loop.evaluations());
  findings.work = static_cast<double>(loop.system().layout.global_size()) *
                  static_cast<double>(loop.evaluations()) *
                  cost_of_an_entry(loop, job_.model().box);
  return findings;
}

SampledStates Samples::take_states() {
  if (skipped_ > 0 || next_ < count) return {};
  return {job_.simulation().shared_domain(), std::move(states_)};
}

void Samples::transfer(const Archive& archive) {
  if (archive.is_reading() && !archive.has("readings")) return skip_past();
  readings_.transfer(archive);
  if (states_.empty()) {
    // The end may have moved, and the times with it.
    if (archive.is_reading()) skip_past();
    return;
  }
  archive.value("next", next_);
  archive.value("stretch_from", stretch_from_);
  archive.value("longest_stretch", longest_stretch_);
  archive.value("skipped", skipped_);
  archive.value("has_reference", has_reference_);
  archive.value("has_empty_ground", has_empty_ground_);
  archive.value("mean_distance", mean_distance_);
  if (next_ > count || readings_.times() + skipped_ < next_) archive.refuse("is damaged");
  const auto end = has_reference_ ? states_.end() : states_.begin() + static_cast<int>(next_);
  if (end != states_.begin()) archive.states("states", Archive::Arrays(states_.begin(), end));
}

}  // namespace tarry::study
