#include "history/keeper.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <memory>
#include <numeric>
#include <utility>

#include "core/infinity.hpp"
#include "history/old_past.hpp"

namespace tarry {
namespace {

/// Methods and statistics read whole nodes over the last seven steps.
constexpr std::size_t whole_nodes = 8;
/// A history of fewer numbers lies in the cache, and is left as it is.
constexpr double least_numbers_to_shrink = 1 << 17;
/// Traces repeat the whole nodes and take work to fill. So they must save this many states, or
/// thinning must have that many to work on.
constexpr double least_saved_states = 32;
constexpr double least_thinned_states = 256;
/// The steps of an explicit method thin so well that each of their states counts as this many.
constexpr double weight_of_explicit_states = 2;
/// With more reaches, all components share one trace.
constexpr std::size_t most_field_traces = 8;

/// Of the states over the time `kept`, the part that is read late.
double share_read_late(const LateReads& reads, double kept) {
  if (reads.components.empty()) return 1;
  double sum = 0;
  for (const LateReads::Component& component : reads.components)
    sum += component.field_reach >= kept ? 1 : component.field_reach / kept;
  return sum / static_cast<double>(reads.components.size());
}

double least_states_to_drop(double share) {
  return share < 1 ? least_saved_states / (1 - share) : infinity;
}

}  // namespace

Keeper::Keeper(History& history, const Comm& comm, const StateLayout& layout,
               const LateReads& reads, Resolution resolution, double reach, bool is_adaptive)
    : history_(history),
      comm_(comm),
      layout_(layout),
      reads_(reads),
      resolution_(resolution),
      reach_(reach),
      thins_(is_adaptive && reads.may_thin),
      least_states_(std::min(least_states_to_drop(share_read_late(reads, reach)),
                             thins_ ? least_thinned_states : infinity)) {}

double Keeper::likely_states(const StateLayout& layout, const LateReads& reads, double kept,
                             double nodes, int degree) {
  const double all = nodes * (1 + degree);
  const double share = share_read_late(reads, kept);
  const double whole =
      whole_nodes * (1.0 + degree) +
      std::max(least_states_to_drop(share),
               least_numbers_to_shrink / static_cast<double>(layout.global_size()));
  // The whole nodes are at their most when the traces begin, and then give their memory back.
  const double few = (whole_nodes + History::widest_stencil) * (1.0 + degree);
  return all <= whole ? all : std::max(whole, few + share * all);
}

bool Keeper::is_active() {
  if (history_.old() != nullptr) return true;
  const double older = static_cast<double>(history_.size()) - whole_nodes;
  const int room = history_.newest().polynomial.room;
  const double states = older * (1 + room);
  if (states * static_cast<double>(layout_.global_size()) < least_numbers_to_shrink ||
      states * (room > 0 && thins_ ? weight_of_explicit_states : 1) < least_states_)
    return false;
  history_.adopt(std::make_unique<OldPast>(layout_.order(), layout_.points(), resolution_));
  add_traces();
  for (std::size_t component = 0; component < reads_.components.size(); ++component) {
    const LateReads::Component& read = reads_.components[component];
    if (read.summary_reach > read.field_reach) add_summary(component, read.points, read.has_mean);
  }
  return true;
}

void Keeper::add_traces() {
  OldPast& old = *history_.old();
  std::map<double, std::vector<std::size_t>> groups;
  std::vector<std::size_t> all;
  for (std::size_t component = 0; component < layout_.components(); ++component) {
    const double reach =
        reads_.components.empty() ? reach_ : reads_.components[component].field_reach;
    if (reach == 0 || old.field_of(component)) continue;
    groups[reach].push_back(component);
    all.push_back(component);
  }
  if (groups.size() > (layout_.has_fields() ? most_field_traces : 1)) groups = {{reach_, all}};
  for (auto& [reach, components] : groups) {
    Trace& trace = old.add(std::move(components));
    for (const History::Node& node : history_.handed_over()) trace.append(node, layout_.size());
  }
}

Trace& Keeper::add_summary(std::size_t component, std::vector<std::size_t> points, bool has_mean) {
  Trace::Summary summary{std::move(points), has_mean};
  if (has_mean) {
    summary.weights = reads_.mean_weights();
    for (const std::size_t point : summary.points) summary.weights[point] = 0;
    const double own = std::reduce(summary.weights.begin(), summary.weights.end());
    const double all = comm_.sum(own);
    if (own > 0) {
      for (double& weight : summary.weights) weight /= own;
      summary.share = own / all;
    }
  }
  const double values = comm_.sum(static_cast<double>(summary.points.size())) + 1;
  return history_.old()->add_summary(component, std::move(summary),
                                     values / static_cast<double>(layout_.global_size()));
}

double Keeper::reach_of(const Trace& trace) const {
  if (reads_.components.empty()) return reach_;
  double reach = 0;
  for (const std::size_t component : trace.components()) {
    const LateReads::Component& read = reads_.components[component];
    reach = std::max(reach, trace.summary() ? read.summary_reach : read.field_reach);
  }
  return reach;
}

void Keeper::add_thinners() {
  auto& traces = history_.old()->traces();
  for (std::size_t index = reaches_.size(); index < traces.size(); ++index) {
    Trace& trace = traces[index];
    reaches_.push_back(reach_of(trace));
    // Each rank has a mean of its own, so the errors of a summary's fit would depend on the ranks.
    if (!thins_ || trace.summary()) continue;
    // The error norm is a mean over the whole state, and the traces share it evenly.
    const auto fields =
        std::ranges::count_if(traces, [](const Trace& each) { return !each.summary(); });
    const double entries = static_cast<double>(layout_.global_size()) / static_cast<double>(fields);
    thinners_.emplace_back(trace, entries, reaches_.back());
  }
}

std::span<double> Keeper::take_sums() {
  if (thinners_.empty() || std::exchange(has_tried_, true)) return {};
  for (Thinner& thinner : thinners_) thinner.try_fit(sums_);
  return sums_;
}

void Keeper::follow(double before, std::span<const double> weights) {
  std::span<const double> totals = sums_;
  for (Thinner& thinner : thinners_) totals = thinner.judge(totals);
  sums_.clear();
  has_tried_ = false;

  const std::size_t back = std::min(whole_nodes, history_.size()) - 1;
  history_.hand_over(std::min(before, history_.newest(back).t));
  for (Thinner& thinner : thinners_) thinner.follow(weights);
  add_thinners();
  for (std::size_t index = 0; index < reaches_.size(); ++index) {
    history_.old()->traces()[index].forget_before(
        std::max(history_.earliest(), history_.whole_since() - reaches_[index]));
  }
}

}  // namespace tarry
