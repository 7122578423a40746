#include "steppers/control/rate_noise.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <functional>
#include <optional>
#include <vector>

#include "algebra/combine.hpp"
#include "core/archive.hpp"
#include "delays/probing.hpp"
#include "steppers/step.hpp"

namespace tarry {
namespace {

/// Noise shows as failed steps: this many within the last 24 attempts.
constexpr int failures_that_hint = 3;
constexpr std::uint32_t recent_attempts = (1U << 24U) - 1;
/// It may also only hold the steps down, so it is measured after this many attempts in any case.
constexpr int longest_wait = 256;

/// F is sampled at these distances from the state, in units of a shift. They lie close together, so
/// that F's curvature drops out of their fourth difference, and unevenly, so that each rounds anew.
constexpr std::array places{1.0, 1.0141421356, 1.0331662479, 1.0458257569, 1.0640312424};
/// The shift, in tolerances of 1e-6. It moves even a term that is all rounding by many digits.
constexpr double tolerances_in_a_shift = 2000;
/// Values that are not whole states, and t within the step, move by this share.
constexpr double share_of_a_shift = 2e-3;
/// The golden section of 2^32, whose multiples fill a circle evenly.
constexpr std::uint32_t golden_turn = 0x9E3779B9;
/// The most unknowns whose damping is measured apart from all others.
constexpr std::size_t most_dampings = 16;

/// The weights of the fourth difference, scaled so that it passes independent errors on unchanged.
std::array<double, places.size()> difference_weights() {
  std::array<double, places.size()> weights{};
  for (std::size_t k = 0; k < places.size(); ++k) {
    weights[k] = 1;
    for (std::size_t j = 0; j < places.size(); ++j)
      weights[k] /= j == k ? 1 : places[k] - places[j];
  }
  const double length = std::sqrt(dot(weights.data(), weights.data(), weights.size()));
  for (double& weight : weights) weight /= length;
  return weights;
}

/// Evaluates F near the start of a step.
class NoiseProbe {
 public:
  explicit NoiseProbe(Step& step) : step_(step), layout_(step.system().layout) {
    step.save_delayed(step.t(), u_, delayed_);
    for (const Array& values : delayed_) moved_.emplace_back(values.size());
    step.rate(step.t(), u_, base_, &delayed_);
    ErrorNorm& norm = step.norm();
    const double share = std::min(1.0, 1e-6 / norm.relative());
    layout_.for_each([&](std::size_t entry, std::size_t unknown) {
      const Scale& scale = norm.scales()[unknown];
      const double tolerance = std::min(1 / norm.weights()[entry], norm.relative() * scale.size());
      shift_[entry] =
          tolerances_in_a_shift * std::max(share * tolerance, scale.noise_floor(step.h()));
    });
  }

  /// Each call samples a further range, and keeps the least for each entry. A jump of F would pass
  /// for noise, but it cannot lie in two ranges.
  std::vector<double> noise() {
    Array found = roughness(ranges_);
    for (std::size_t i = 0; i < found.size(); ++i) {
      const double size = std::isfinite(found[i]) ? std::abs(found[i]) : 0;
      found[i] = ranges_ == 0 ? size : std::min(least_[i], size);
    }
    least_ = std::move(found);
    ++ranges_;
    return layout_.root_mean_squares([&](std::size_t entry) { return least_[entry]; });
  }

  /// What each unknown's rate inherits from the errors of the other fields. Those are spread over
  /// all points, so they may be all that a product or a far value is made of. A derivative would
  /// miss the product of two such errors.
  std::vector<double> inherited_noise() {
    const std::size_t count = layout_.unknowns();
    std::vector<double> found(count);
    if (!(layout_.has_fields() || step_.system().algebraic) || count == 1) return found;
    const std::vector<double> spread = step_.norm().spread_noise();
    const std::size_t batches = std::min(count, most_dampings);
    for (std::size_t batch = 0; batch < batches; ++batch) {
      const auto shake = [&](const auto& from, Array& to, std::optional<std::size_t> only) {
        for (std::size_t i = 0; i < to.size(); ++i) {
          const std::size_t unknown = only.value_or(layout_.unknown_of(i));
          to[i] = from[i] + (unknown % batches == batch ? pace(i) * spread[unknown] : 0);
        }
      };
      shake(u_, state_, std::nullopt);
      for (std::size_t lag = 0; lag < delayed_.size(); ++lag) {
        const Lag& kind = step_.system().delays[lag];
        if (!kind.gather || kind.unknown) {
          shake(delayed_[lag], moved_[lag], kind.unknown);
        } else {
          shake_integral(lag);
        }
      }
      step_.rate(step_.t(), state_, rate_, &moved_);
      const std::vector<double> response = layout_.root_mean_squares([&](std::size_t entry) {
        return std::isfinite(rate_[entry] - base_[entry]) ? rate_[entry] - base_[entry] : 0;
      });
      for (std::size_t unknown = 0; unknown < count; ++unknown)
        found[unknown] += unknown % batches == batch ? 0 : response[unknown];
    }
    return found;
  }

  /// -dF/du for each unknown, under a shift that differs from point to point as rounding does.
  std::vector<double> damping() {
    const std::size_t count = layout_.unknowns();
    const std::size_t batches = std::min(count, most_dampings);
    std::vector<double> sums(2 * count);
    for (std::size_t batch = 0; batch < batches; ++batch) {
      layout_.for_each([&](std::size_t entry, std::size_t unknown) {
        const bool moves = unknown % batches == batch && layout_.place_in_unknown(entry) % 2 == 0;
        state_[entry] = moves ? std::copysign(shift_[entry], u_[entry]) : 0;
      });
      step_.jacobian_times(step_.t(), u_, &delayed_, state_, rate_);
      layout_.for_each([&](std::size_t entry, std::size_t unknown) {
        const double shift = state_[entry];
        if (shift == 0 || !std::isfinite(rate_[entry])) return;
        sums[unknown] -= std::copysign(1.0, shift) * rate_[entry];
        sums[count + unknown] += std::abs(shift);
      });
    }
    step_.comm().sum(sums);
    for (std::size_t unknown = 0; unknown < count; ++unknown)
      sums[unknown] = sums[unknown] > 0 ? sums[unknown] / sums[count + unknown] : 0;
    sums.resize(count);
    return sums;
  }

 private:
  /// From 1 to 2. Two equal values that moved alike would round alike in their difference.
  [[nodiscard]] double pace(std::size_t i) const {
    const std::uint32_t turn = turn_ + golden_turn * static_cast<std::uint32_t>(i);
    return 1 + 0x1p-31 * static_cast<std::int32_t>(turn >> 1U);
  }

  /// What it is made of is not known, so it errs in proportion to its own largest value.
  void shake_integral(std::size_t lag) {
    double largest = 0;
    for (const double value : delayed_[lag]) largest = std::max(largest, std::abs(value));
    const double error = step_.norm().least_spread() * step_.comm().max(largest);
    for (std::size_t i = 0; i < moved_[lag].size(); ++i)
      moved_[lag][i] = delayed_[lag][i] + pace(i) * error;
  }

  /// Away from zero, so that values keep their signs.
  void move(std::span<const double> from, double distance, bool is_state, std::span<double> to) {
    for (std::size_t i = 0; i < from.size(); ++i) {
      const double shift =
          is_state ? std::copysign(shift_[i], from[i]) : share_of_a_shift * from[i];
      to[i] = from[i] + distance * pace(i) * shift;
    }
    turn_ += golden_turn * static_cast<std::uint32_t>(from.size());
  }

  Array roughness(double beyond) {
    static const auto weights = difference_weights();
    const System& system = step_.system();
    // The rounding of t itself must not pass for noise, which would hide a pole.
    const bool moves_time = step_.h() > 1e6 * system.resolution()(step_.t());
    Array sum(u_.size());
    for (std::size_t k = 0; k < places.size(); ++k) {
      const double distance = beyond + places[k];
      turn_ = 0;
      move(u_, distance, true, state_);
      for (std::size_t lag = 0; lag < delayed_.size(); ++lag)
        move(delayed_[lag], distance, !system.delays[lag].gather, moved_[lag]);
      const double later = moves_time ? distance * share_of_a_shift * step_.h() : 0;
      step_.rate(step_.t() + later, state_, rate_, &moved_);
      for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += weights[k] * (rate_[i] - base_[i]);
    }
    return sum;
  }

  Step& step_;
  const StateLayout& layout_;
  std::span<const double> u_ = step_.u();
  Step::Delayed delayed_;
  Step::Delayed moved_;
  Array shift_{u_.size()};
  Array state_{u_.size()};
  Array base_{u_.size()};
  Array rate_{u_.size()};
  Array least_;
  double ranges_ = 0;
  std::uint32_t turn_ = 0;
};

/// By unknown, what its algebraic entries inherit from the noise of the others, and from the
/// rounding of their lines. That may be all that they are made of, as in the potential of charges
/// that cancel.
std::vector<double> algebraic_noise(Step& step) {
  const StateLayout& layout = step.system().layout;
  const std::vector<double> spread = step.norm().spread_noise();
  Array base(step.u().size());
  std::ranges::copy(step.u(), base.begin());
  Array shaken(base.size());
  layout.for_each([&](std::size_t entry, std::size_t unknown) {
    shaken[entry] = base[entry] + scattered(static_cast<std::int64_t>(entry)) * spread[unknown];
  });
  Array rounding(base.size());
  step.without_faults([&] {
    step.constrain(step.t(), shaken);
    step.constrain(step.t(), base);
    step.find_rounding_of_lines(step.t(), base, rounding);
  });
  Array change(base.size());
  for (const std::size_t entry : layout.algebraic()) {
    const double noise = std::abs(shaken[entry] - base[entry]) + std::abs(rounding[entry]);
    change[entry] = std::isfinite(noise) ? noise : 0;
  }
  return layout.root_mean_squares([&](std::size_t entry) { return change[entry]; });
}

}  // namespace

void RateNoise::review(Step& step) {
  ErrorNorm& norm = step.norm();
  const bool has_failed = std::popcount(failures_ & recent_attempts) >= failures_that_hint;
  // A floor that binds may be out of date: the terms may have fallen with the unknown.
  if (++age_ < (norm.is_noisy() ? shortest_wait : has_failed ? wait_ : longest_wait)) return;
  age_ = 0;
  wait_ = norm.is_noisy() ? shortest_wait : std::min(2 * wait_, longest_wait / 2);
  if (std::ranges::all_of(norm.scales(), &Scale::has_absolute)) return;

  if (const auto& of_data = step.system().dirichlet_noise; of_data || step.system().algebraic) {
    std::vector<double> noise =
        of_data ? of_data(step.t() + step.h()) : std::vector<double>(norm.scales().size());
    if (step.system().algebraic)
      std::ranges::transform(noise, algebraic_noise(step), noise.begin(), std::plus());
    for (std::size_t unknown = 0; unknown < noise.size(); ++unknown)
      norm.scales()[unknown].set_data_noise(noise[unknown]);
  }
  // The weights of the last attempt are not in a checkpoint.
  norm.weigh(step.u(), step.u());
  step.without_faults([&] {
    NoiseProbe probe(step);
    const std::vector<double> inherited = probe.inherited_noise();
    const auto measure = [&] {
      std::vector<double> sums = probe.noise();
      std::ranges::transform(sums, inherited, sums.begin(), std::plus());
      return sums;
    };
    if (!norm.could_feel(measure())) {
      for (Scale& scale : norm.scales()) scale.set_noise(0, 0);
      return;
    }
    const std::vector<double> noise = measure();
    const std::vector<double> damping = probe.damping();
    for (std::size_t unknown = 0; unknown < noise.size(); ++unknown) {
      Scale& scale = norm.scales()[unknown];
      // One measurement may come out low by chance, but hardly this low.
      const bool has_fallen = noise[unknown] < 1e-4 * scale.noise();
      scale.set_noise(has_fallen ? noise[unknown] : std::max(noise[unknown], scale.noise() / 2),
                      damping[unknown]);
    }
  });
}

void RateNoise::transfer(const Archive& archive) {
  archive.require_version("rate_noise", 1);
  archive.value("failures", failures_);
  archive.value("age", age_);
  archive.value("wait", wait_);
}

}  // namespace tarry
