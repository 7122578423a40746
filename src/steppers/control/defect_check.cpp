#include "steppers/control/defect_check.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "core/archive.hpp"
#include "state/move_sums.hpp"
#include "steppers/step.hpp"

namespace tarry {
namespace {

/// Steps are far off if their defects sum to this share of the path, or one is this share of the
/// peak. A first-order method with twelve steps to a period is near it.
constexpr double most_defect = 0.25;
/// Above this share of its change, or at this growth h J, a step has the next one tested too.
constexpr double doubtful = 0.1;
/// Otherwise the wait doubles, up to a prime, which no delay's rhythm divides.
constexpr int longest_wait_for_a_test = 61;
/// Tests may cost this many evaluations for each step, beyond a reserve that serves a pole.
constexpr double evaluations_for_a_step = 0.08;
constexpr double reserve_of_tests = 8;
/// A step that moves this much further than any tested one is tested, as it may be near a pole.
constexpr double record_factor = 1.6;
/// The most unknowns whose damping is measured apart from all others.
constexpr std::size_t most_batches = 8;
/// In its first steps a first-order method is far off an unknown that sets out from zero.
constexpr double least_steps_before_the_end = 16;
/// A zigzag moves by this share of the peak, with a defect of this share of the move. An unstable
/// stiff method makes many, though each step alone is fairly near its equation.
constexpr double move_of_a_zigzag = 0.75;
constexpr double defect_of_a_zigzag = 0.04;
constexpr double most_zigzags = 8;

double fitted_theta(double z) { return std::abs(z) < 1e-4 ? 0.5 : -1 / std::expm1(-z) - 1 / z; }

/// The inner products of one unknown's change w.
enum Product : std::uint8_t { with_change, with_start, with_end, with_response, products };

}  // namespace

DefectCheck::DefectCheck(Evaluator& evaluator)
    : evaluator_(evaluator),
      layout_(evaluator.system().layout),
      accounts_(layout_.unknowns()),
      sums_(MoveSums::count * layout_.unknowns()),
      credit_(reserve_of_tests) {}

std::size_t DefectCheck::batches() const { return std::min(layout_.unknowns(), most_batches); }

bool DefectCheck::see(Step& step) {
  std::ranges::fill(sums_, 0.0);
  MoveSums::add(layout_, step.node(1).values, step.node(0).values, {}, sums_);
  if (!step.is_finite(sums_)) return false;
  ++steps_;
  credit_ = std::min(credit_ + evaluations_for_a_step / static_cast<double>(2 + batches()),
                     reserve_of_tests);
  bool is_record = false;
  for (std::size_t unknown = 0; unknown < accounts_.size(); ++unknown) {
    Account& account = accounts_[unknown];
    const auto size = [&](MoveSums::Index sum) {
      return std::sqrt(sums_[MoveSums::count * unknown + sum] / layout_.unknown_size());
    };
    const double change = size(MoveSums::change);
    account.peak = std::max({account.peak, size(MoveSums::before), size(MoveSums::after)});
    account.trough = std::min({account.trough, size(MoveSums::before), size(MoveSums::after)});
    account.path += account.change = change;
    is_record =
        is_record || (change > record_factor * account.longest && change > doubtful * account.peak);
  }
  if ((++age_ >= wait_ && credit_ >= 1) || is_record) {
    credit_ = std::max(credit_ - 1, 0.0);
    age_ = 0;
    wait_ = test(step) ? 1 : std::min(2 * wait_, longest_wait_for_a_test);
  }
  for (Account& account : accounts_) {
    // The last test stands for this step, unless the unknown has slowed down since.
    const double defect =
        account.last * (account.change < account.tested ? account.change / account.tested : 1);
    // An error that the next step damps does not add up.
    account.defects += defect / account.damping;
    account.error = account.error / account.damping + defect;
    account.most_error = std::max(account.most_error, account.error);
  }
  return true;
}

bool DefectCheck::test(Step& step) {
  const History::Node& from = step.node(1);
  const History::Node& to = step.node(0);
  const double h = to.t - from.t;
  const std::size_t size = to.values.size();
  Array change(size);
  Array state(size);
  Array rate(size);
  subtract(to.values.data(), from.values.data(), change);
  step.clear_constrained(change);
  std::vector<double> sums(products * accounts_.size());
  const auto add = [&](Product product, const Array& vector, std::size_t batch, std::size_t of) {
    layout_.for_each_run([&](std::size_t first, std::size_t length, std::size_t unknown) {
      if (unknown % of != batch) return;
      double sum = 0;
      for (std::size_t k = 0, i = first; k < length; ++k, i += layout_.run_stride())
        sum += change[i] * vector[i];
      sums[products * unknown + product] += sum;
    });
  };
  step.without_faults([&] {
    add(with_change, change, 0, 1);
    step.rate(from.t, from.values, rate);
    add(with_start, rate, 0, 1);
    step.rate(to.t, to.values, rate);
    add(with_end, rate, 0, 1);
    // J w is the secant between the two states of one unknown, with all else at the end. A
    // derivative would miss a pole between them.
    for (std::size_t batch = 0; batch < batches(); ++batch) {
      layout_.for_each([&](std::size_t entry, std::size_t unknown) {
        state[entry] = to.values[entry] - (unknown % batches() == batch ? change[entry] : 0);
      });
      step.rate(to.t, state, rate);
      add(with_response, rate, batch, batches());
    }
  });
  step.comm().sum(sums);

  const auto damping_of = [&](std::size_t unknown) {
    const double* own = &sums[products * unknown];
    const double z = h * (own[with_response] - own[with_end]) / own[with_change];
    return std::isfinite(z) ? z : 0;
  };
  bool is_stiff = false;
  for (std::size_t unknown = 0; unknown < accounts_.size(); ++unknown)
    is_stiff = is_stiff || damping_of(unknown) > 1;
  bool is_doubtful = false;
  for (std::size_t unknown = 0; unknown < accounts_.size(); ++unknown) {
    const double* own = &sums[products * unknown];
    const double z = damping_of(unknown);
    const auto residual = [&](double theta) {
      return own[with_change] - h * std::lerp(own[with_start], own[with_end], theta);
    };
    // What a stiff unknown feeds to another may have come and gone early in the step.
    const double fitted = residual(fitted_theta(z));
    const double late = is_stiff ? residual(1) : fitted;
    const double gap = fitted * late <= 0 ? 0 : std::min(std::abs(fitted), std::abs(late));
    const double moved = std::sqrt(own[with_change] / layout_.unknown_size());
    const double damping = 1 + std::max(z, 0.0);
    const double defect = gap / own[with_change] * moved / damping;
    Account& account = accounts_[unknown];
    account.longest = std::max(account.longest, moved);
    account.last = std::isfinite(defect) ? defect : 0;
    account.damping = damping;
    account.tested = moved;
    if (moved > move_of_a_zigzag * account.peak && defect > defect_of_a_zigzag * moved)
      ++account.zigzags;
    if (z < 1 && account.last > account.worst) {
      account.worst = account.last;
      account.worst_time = to.t;
    }
    is_doubtful = is_doubtful || account.last > doubtful * damping * moved || z < -2 * doubtful;
  }
  return is_doubtful;
}

/// For each unknown, the sum of defects that rounding can explain: its own, and that of the terms
/// of its rate, which show in the response to the others.
std::vector<double> DefectCheck::rounding() {
  constexpr double nudge = 1e-6;
  const History::Node& node = evaluator_.history().newest();
  const double span = node.t - evaluator_.system().start;
  std::vector<double> explained;
  for (const Account& account : accounts_)
    explained.push_back((1e-9 + 1e-13 * steps_) * account.peak);
  Array change(node.values.size());
  Array response(change.size());
  for (std::size_t batch = 0; batch < batches(); ++batch) {
    layout_.for_each([&](std::size_t entry, std::size_t unknown) {
      change[entry] = unknown % batches() == batch ? nudge * node.values[entry] : 0;
    });
    evaluator_.jacobian_times(node.t, Limit::before, node.values, nullptr, change, response);
    const std::vector<double> terms =
        layout_.root_mean_squares([&](std::size_t entry) { return response[entry] / nudge; });
    for (std::size_t unknown = 0; unknown < terms.size(); ++unknown) {
      if (unknown % batches() != batch && std::isfinite(terms[unknown]))
        explained[unknown] += 1e-13 * span * terms[unknown];
    }
  }
  evaluator_.faults().clear();
  return explained;
}

std::optional<std::string> DefectCheck::complaint() {
  const System& system = evaluator_.system();
  const double t = evaluator_.history().newest().t;
  const bool has_ended = system.end && t >= *system.end - system.resolution().same_time(t);
  const auto lags = [](const Account& account) {
    // One that has come to rest misses all of its small changes, and is still near the truth.
    return account.defects > most_defect * account.path &&
           account.most_error > doubtful * (account.peak - account.trough);
  };
  const auto is_off = [&](const Account& account) {
    return lags(account) || account.zigzags > most_zigzags ||
           std::max(account.worst, account.last) > most_defect * account.peak;
  };
  if ((steps_ < least_steps_before_the_end && !has_ended) ||
      std::ranges::none_of(accounts_, is_off))
    return std::nullopt;
  const std::vector<double> explained = rounding();
  for (std::size_t unknown = 0; unknown < accounts_.size(); ++unknown) {
    const Account& account = accounts_[unknown];
    const double largest = std::max(account.worst, account.last);
    if (!is_off(account) || std::max(account.defects, largest) <= explained[unknown]) continue;
    const std::string name = system.layout.names().empty() ? "u" : system.layout.names()[unknown];
    if (account.zigzags > most_zigzags)
      return fmt::format("{} zigzags from step to step, as when they are unstable", name);
    if (account.worst > most_defect * account.peak) {
      return fmt::format(
          "the step to t = {:.9g} misses the equation of {} by {:.0f}% of its largest size, as "
          "over "
          "a pole or a fast change",
          account.worst_time, name, 100 * account.worst / account.peak);
    }
    return fmt::format(
        "they miss the equation of {} by {:.0f}% of its {}", name,
        100 * (lags(account) ? account.defects / account.path : largest / account.peak),
        lags(account) ? "changes" : "largest size");
  }
  return std::nullopt;
}

void DefectCheck::transfer(const Archive& archive) {
  archive.require_version("defect_check", 1);
  archive.value("steps", steps_);
  archive.value("wait", wait_);
  archive.value("age", age_);
  archive.value("credit", credit_);
  archive.column("peak", accounts_, &Account::peak);
  archive.column("trough", accounts_, &Account::trough);
  archive.column("path", accounts_, &Account::path);
  archive.column("tested", accounts_, &Account::tested);
  archive.column("longest", accounts_, &Account::longest);
  archive.column("defects", accounts_, &Account::defects);
  archive.column("last", accounts_, &Account::last);
  archive.column("damping", accounts_, &Account::damping);
  archive.column("error", accounts_, &Account::error);
  archive.column("most_error", accounts_, &Account::most_error);
  archive.column("worst", accounts_, &Account::worst);
  archive.column("worst_time", accounts_, &Account::worst_time);
  archive.column("zigzags", accounts_, &Account::zigzags);
}

}  // namespace tarry
