// Adaptive Krylov with incomplete orthogonalisation and substeps, after Gaudreault, Rainwater and
// Tokman (arXiv:1804.05126). Errors here are 2-norms, and times are fractions of h.

#include "phi/krylov/krylov_engine.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "algebra/operator.hpp"
#include "core/archive.hpp"
#include "core/infinity.hpp"
#include "core/log.hpp"
#include "core/options.hpp"
#include "phi/krylov/basis.hpp"
#include "phi/krylov/projected_flow.hpp"

namespace tarry::phi {
namespace {

using Sample = ProjectedFlow::Sample;

constexpr double epsilon = std::numeric_limits<double>::epsilon();
/// Even an input below the tolerance is followed this closely, lest its growth go unseen.
constexpr double loosest_accuracy = 0.1;
/// Larger coefficients in a basis that is not orthogonal would lose digits by cancelling.
constexpr double largest_coefficients = 30;
constexpr int most_substeps = 100'000;
constexpr double shortest_substep = 1e-14;

int most_vectors(Options& options) {
  const auto setting = options.take("-phi_krylov_size");
  return setting ? static_cast<int>(setting->whole(12, 1000)) : 100;
}

/// What the last call of about the same relative accuracy needed.
struct Experience {
  double size = 2;            ///< the vectors that would just have done for the last substep
  double sized_for = 0;       ///< the length of that substep, times h
  double longest = infinity;  ///< the substep that a full basis allowed, times h
};

/// The size at which the error will meet `accuracy`, if its logarithm falls as the size squared.
double size_needed(int size, double error, double accuracy) {
  constexpr double head_start = 3;  // the logarithm of the estimate for a basis far too small
  const double gained = head_start - std::log(std::max(error, 1e-300));
  const double wanted = head_start - std::log(accuracy);
  return size * (gained > 0 ? std::clamp(std::sqrt(wanted / gained), 0.6, 1.6) : 1.6);
}

class KrylovEngine final : public PhiEngine {
 public:
  KrylovEngine(const Operator& linear, int most_vectors)
      : linear_(linear),
        size_(linear.local_size),
        global_size_(linear.comm.sum(static_cast<double>(size_))),
        basis_(linear.comm, size_, global_size_, most_vectors),
        system_(linear.comm, size_) {}

  [[nodiscard]] std::size_t size() const override { return size_; }

  void apply(double h, std::span<const PhiTerm> terms, const double* base, std::span<double> out,
             double tolerance) override {
    const Timed timed(Event::phi);
    ++calls_;
    last_work_ = work() + most_work_;
    system_.matrix = linear_.matrix ? linear_.matrix() : nullptr;
    system_.h = h;
    if (!system_.assign(terms) ||
        !solve(tolerance * std::sqrt(global_size_) / system_.unit, base, out.data())) {
      ++failures_;
      std::fill_n(out.data(), size_, std::numeric_limits<double>::quiet_NaN());
    }
  }

  void limit_work(double work) override { most_work_ = work; }

  void transfer(const Archive& archive) override {
    archive.require_version("krylov", 1);
    std::vector<double> table;
    for (const auto [size, sized_for, longest] : experience_)
      table.insert(table.end(), {size, sized_for, longest});
    archive.exactly("experience", table);
    for (std::size_t i = 0; i < experience_.size(); ++i)
      experience_[i] = {table[3 * i], table[3 * i + 1], table[3 * i + 2]};
  }

  [[nodiscard]] double work() const override {
    // A sparse product, its orthogonalisation and its share of the small exponentials.
    return 10 * static_cast<double>(basis_.products());
  }

  [[nodiscard]] std::string describe() const override {
    return fmt::format(
        "Krylov with {} orthogonalisation: {} calls, {} substeps, {} products, largest basis {} of "
        "{}{}",
        basis_.complete() ? "full" : "incomplete", calls_, substeps_, basis_.products(),
        largest_size_, basis_.capacity(),
        failures_ > 0 ? fmt::format("; {} calls had no finite result", failures_) : "");
  }

 private:
  /// out = base + y(1). False if that cannot be had.
  bool solve(double tolerance, const double* base, double* out) {
    tolerance = std::min(tolerance, loosest_accuracy * system_.weight[0]);
    // Growth amplifies the errors of early substeps, which shows only at the end.
    double budget = tolerance / 4;
    for (int attempt = 0;; ++attempt) {
      const std::optional<Arrival> end = march(budget);
      if (!end) return false;
      if (end->error <= std::max(tolerance, end->rounding) || budget == 0) {
        basis_.expand(end->coefficients, system_.unit * end->scale, base, out);
        return true;
      }
      budget = attempt == 0 ? budget * tolerance / (4 * end->error) : 0;
    }
  }

  /// y(1) in the present basis.
  struct Arrival {
    std::span<const double> coefficients;
    double scale = 0;
    double error = 0;
    double rounding = 0;  ///< an error so small that a further attempt would gain nothing
  };

  /// Takes substeps from 0 to 1, each with its share of the error `budget`.
  std::optional<Arrival> march(double budget) {
    if (system_.b[0] != nullptr) {
      std::copy_n(system_.b[0], size_, basis_.solution());
    } else {
      std::fill_n(basis_.solution(), size_, 0.0);
    }
    double left = 1;
    double errors = 0;
    double rounding = 0;
    double amplification = 1;  // of an error over the whole step, as far as has been seen
    for (int count = 0; count < most_substeps && work() < last_work_; ++count) {
      const double norm = basis_.start(system_, 1 - left);
      if (norm == 0) return Arrival{};
      if (!std::isfinite(norm)) break;
      // A share that is not a number counts as the tightest, since it goes on to index a table.
      const double share = budget / norm / amplification;
      const double accuracy = share > epsilon ? std::min(share, loosest_accuracy) : epsilon;
      const Sample* reached = substep(left, accuracy);
      if (reached == nullptr) break;
      ++substeps_;
      largest_size_ = std::max(largest_size_, basis_.size());

      left -= reached->time;
      errors += norm * error_of(*reached);
      rounding = std::max(rounding, 4 * epsilon * norm * std::max(1.0, reached->norm));
      if (count > 0 || left > 0) {
        const double rate = basis_.hessenberg()(0, 0);  // the solution's Rayleigh quotient
        amplification = std::max({amplification, std::exp(rate), reached->growth});
      }
      if (left <= 0) return Arrival{reached->coefficients, norm, amplification * errors, rounding};
      basis_.expand(reached->coefficients, norm, nullptr, basis_.solution());
    }
    return std::nullopt;
  }

  /// Relative to the norm at the start of the substep.
  static double error_of(const Sample& sample) { return sample.defect * sample.growth; }

  static bool acceptable(const Sample& sample, double accuracy) {
    return error_of(sample) <= accuracy * sample.time && sample.peak <= largest_coefficients;
  }

  /// Builds a basis and goes as far towards `left` as it allows. Null if that is nowhere.
  const Sample* substep(double left, double accuracy) {
    Experience& past = experience_[static_cast<std::size_t>(-std::log10(accuracy) / 2)];
    const double hope = 1.5 * past.longest / system_.h;
    if (hope < left) return longest_substep(hope, accuracy, past);

    const double length = left * system_.h;
    double size = past.size;
    if (past.sized_for > 0) size *= std::sqrt(std::min(length / past.sized_for, 2.0));
    while (true) {
      // Where a check costs as much as several products, aim to pass it at once.
      const double margin = std::min(check_cost(size), 0.1 * size + 1);
      basis_.extend(system_, std::max(basis_.size() + 1, static_cast<int>(size + margin)));
      const auto samples = flow_.follow(basis_.hessenberg(), basis_.size(), left);
      if (samples.empty()) return nullptr;
      const Sample& end = samples.back();
      size = size_needed(basis_.size(), error_of(end) / left, accuracy);
      if (acceptable(end, accuracy)) {
        past.size = basis_.complete() && basis_.full() ? basis_.size() : size;
        past.sized_for = length;
        past.longest = std::max(past.longest, length);
        return &end;
      }
      if (basis_.full()) {
        past.size = basis_.size();
        past.sized_for = length;
        return furthest(samples, accuracy, past);
      }
      // An error that is small already, with coefficients that are not, predicts nothing.
      if (end.peak > largest_coefficients) size = 1.6 * basis_.size();
    }
  }

  const Sample* longest_substep(double hope, double accuracy, Experience& past) {
    basis_.extend(system_, basis_.capacity());
    const auto samples = flow_.follow(basis_.hessenberg(), basis_.size(), hope);
    if (!samples.empty() && acceptable(samples.back(), accuracy)) {
      past.longest = 2 * hope * system_.h;
      return &samples.back();
    }
    return furthest(samples, accuracy, past);
  }

  /// The last acceptable sample, looking more closely while it lies near the start.
  const Sample* furthest(std::span<const Sample> samples, double accuracy, Experience& past) {
    while (!samples.empty()) {
      std::size_t passed = samples.size();
      while (passed > 0 && !acceptable(samples[passed - 1], accuracy)) --passed;
      if (4 * passed >= samples.size()) {
        past.longest = samples[passed - 1].time * system_.h;
        return &samples[passed - 1];
      }
      const double shorter = std::min(samples[passed].time, samples.back().time / 2);
      if (shorter < shortest_substep) break;
      samples = flow_.follow(basis_.hessenberg(), basis_.size(), shorter);
    }
    return nullptr;
  }

  /// Roughly how many products take as long as one error estimate.
  [[nodiscard]] double check_cost(double size) const {
    return (2000 + size * size * (20 + size / 4)) / (300 + 5 * global_size_ / linear_.comm.size());
  }

  const Operator& linear_;
  std::size_t size_;
  double global_size_;
  KrylovBasis basis_;
  ProjectedFlow flow_;
  AugmentedSystem system_;
  std::array<Experience, 8> experience_;  ///< one for every two digits of accuracy
  double most_work_ = infinity;           ///< of a call
  double last_work_ = infinity;           ///< at which the one under way gives up
  std::int64_t calls_ = 0;
  std::int64_t substeps_ = 0;
  std::int64_t failures_ = 0;
  int largest_size_ = 0;
};

}  // namespace

Fit fit_krylov(const Operator& linear, const Spread& /*spread*/, Options& options) {
  return {Fit::Verdict::suited, "it serves any matrix",
          linear.matrix_states + most_vectors(options) + max_phi + 2};
}

std::unique_ptr<PhiEngine> make_krylov(const Operator& linear, Options& options) {
  return std::make_unique<KrylovEngine>(linear, most_vectors(options));
}

}  // namespace tarry::phi
