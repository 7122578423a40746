#include "solver/fading.hpp"

#include <algorithm>
#include <cmath>

#include "core/archive.hpp"
#include "core/infinity.hpp"

namespace tarry {
namespace {

/// No method tracks a break through more returns that smooth it.
constexpr double most_smoothing_returns = 7;
/// Jumps of higher derivatives shrink more slowly at first, so all must be well below the
/// tolerance.
constexpr double faded_part = 0.01;
/// Unknowns are disturbed in so many groups, since the terms of one row could cancel.
constexpr std::size_t most_disturbed_groups = 4;

double largest_modulus(std::span<const double> values) {
  double largest = 0;
  for (const double value : values) largest = std::max(largest, std::abs(value));
  return largest;
}

}  // namespace

Fading::Fading(Evaluator& evaluator)
    : evaluator_(evaluator),
      shortest_(infinity),
      seen_(evaluator.system().start),
      measured_(seen_) {
  for (const Lag& lag : evaluator.system().delays) {
    if (lag.is_neutral()) {
      shortest_ = std::min(shortest_, lag.shortest);
      longest_ = std::max(longest_, lag.longest);
    } else if (lag.drives) {
      wait_ = std::max(wait_, most_smoothing_returns * lag.longest);
    }
  }
  measured_ += wait_;
  for (const Break& jump : evaluator.system().jumps) jumps_.push_back(jump.t);
  std::ranges::sort(jumps_);
}

bool Fading::has_faded(double t, bool is_new_break) {
  const double reached = t + evaluator_.system().resolution().same_time(t);
  const auto jump = std::ranges::upper_bound(jumps_, seen_);
  seen_ = reached;
  if (is_new_break || (jump != jumps_.end() && *jump <= reached)) {
    log_size_ = std::max(log_size_, 0.0);
    measured_ = t + wait_;
  }
  return log_size_ < std::log(faded_part * evaluator_.tolerance());
}

void Fading::measure() {
  const double t = evaluator_.history().newest().t;
  // Once for each return is enough.
  if (!(t - measured_ > longest_ / 2)) return;
  double found = 0;
  evaluator_.without_faults([&] { found = gain(); });
  // One small value may be a coefficient that passes through zero.
  constexpr double least_gain = 0.01;
  const double exponent = std::isfinite(found) ? std::log(std::max(found, least_gain)) : 0;
  log_size_ += exponent * (t - measured_) / (exponent < 0 ? longest_ : shortest_);
  log_size_ = std::min(log_size_, -std::log(evaluator_.tolerance()));
  measured_ = t;
}

double Fading::gain() {
  constexpr double disturbed_part = 1e-6;
  const System& system = evaluator_.system();
  const double t = evaluator_.history().newest().t;
  const std::span<const double> u = evaluator_.history().newest().values;
  Evaluator::Delayed held;
  evaluator_.save_delayed(t, Limit::after, u, held);
  Array plain(u.size());
  Array disturbed(u.size());
  evaluator_.rate(t, Limit::after, u, &held, plain);
  const double change =
      disturbed_part * system.comm.max(largest_modulus(u) / longest_ + largest_modulus(plain));
  if (!(change > 0)) return 1;
  double sum = 0;
  for (std::size_t i = 0; i < held.size(); ++i) {
    const Lag& lag = system.delays[i];
    if (!lag.is_neutral() || !lag.drives) continue;
    const EntryOrder order = lag.gather ? EntryOrder(1) : system.layout.order();
    const std::size_t groups = std::min(order.components(), most_disturbed_groups);
    std::vector<double> rows(u.size());
    for (std::size_t group = 0; group < groups; ++group) {
      const auto disturb = [&](double by) {
        for (std::size_t k = 0; k < held[i].size(); ++k)
          held[i][k] += order.component_of(k) % groups == group ? by : 0;
      };
      disturb(change);
      evaluator_.rate(t, Limit::after, u, &held, disturbed);
      disturb(-change);
      for (std::size_t k = 0; k < rows.size(); ++k) rows[k] += std::abs(disturbed[k] - plain[k]);
    }
    sum += system.comm.max(largest_modulus(rows)) / change;
  }
  return sum;
}

void Fading::transfer(const Archive& archive) {
  if (archive.is_reading() && !archive.has("fading")) return;
  archive.row("fading", seen_, measured_, log_size_);
}

}  // namespace tarry
