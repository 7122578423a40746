// What `HistoryFunction` answers for du/dt. The right-hand side at that time would not serve, since
// stiffness amplifies its error.

#include <algorithm>

#include "delays/history_function.hpp"

namespace tarry {

void HistoryFunction::slope(double t, const Piece& piece, Limit limit, std::span<double> out,
                            Selection selection) {
  latest_read_ = std::max(latest_read_, t);
  const double near = resolution_.same_time(t);
  double edge = t;
  if (t <= piece.from + near) {
    edge = piece.from;
    limit = Limit::after;
  } else if (t >= piece.to - near) {
    edge = piece.to;
    limit = Limit::before;
  }
  if (!is_initial(edge, limit)) {
    edge = std::max(edge, history_.earliest());
    if (history_.has_slope(edge, limit)) return history_.slope(edge, limit, t, out, selection);
    if (opening_slope_.data() != nullptr) {
      std::ranges::copy(opening_slope_, out.begin());
      return;
    }
  }
  std::ranges::fill(out, 0.0);
  if (!system_.history_slope) return;
  faults_.guarded(
      [&] { system_.history_slope(std::min(beside_jump(edge, limit), system_.start), out); });
}

void HistoryFunction::sample_slopes(Limit limit, std::span<const std::size_t> entries,
                                    std::span<const double> times, std::span<double> values) {
  History::Sampler computed(history_);
  early_runs_.clear();
  early_entries_.clear();
  early_times_.clear();
  for (std::size_t i = 0; i < entries.size(); ++i) {
    const double t = times[i];
    latest_read_ = std::max(latest_read_, t);
    const bool is_computed = !is_initial(t, limit);
    if (is_computed && history_.has_slope(t, limit)) {
      values[i] = computed.slope(entries[i], t, limit);
    } else if (is_computed && opening_slope_.data() != nullptr) {
      values[i] = opening_slope_[entries[i]];
    } else {
      early_runs_.push_back(values.subspan(i, 1));
      early_entries_.push_back(entries[i]);
      early_times_.push_back(std::min(beside_jump(t, limit), system_.start));
    }
  }
  early_values_.assign(early_times_.size(), 0);
  if (!early_runs_.empty() && system_.history_slope_at)
    faults_.guarded([&] { system_.history_slope_at(early_entries_, early_times_, early_values_); });
  for (std::size_t i = 0; i < early_runs_.size(); ++i) early_runs_[i][0] = early_values_[i];
}

}  // namespace tarry
