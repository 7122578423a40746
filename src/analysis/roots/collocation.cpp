#include "analysis/roots/collocation.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <string>

#include "analysis/factors.hpp"
#include "analysis/roots/eigensolver.hpp"
#include "core/infinity.hpp"

namespace tarry {
namespace {

/// Whether PETSc's database has an option for SLEPc under `prefix`.
bool tunes_eigensolver(const char* prefix) {
  char* text = nullptr;
  check(PetscOptionsGetAll(nullptr, &text));
  const std::string all = text;
  check(PetscFree(text));
  const std::string start = std::string("-") + (prefix != nullptr ? prefix : "");
  return std::ranges::any_of(std::array{"eps_", "st_", "bv_", "ds_", "rg_"}, [&](const char* kind) {
    return all.find(start + kind) != std::string::npos;
  });
}

class Search {
 public:
  Search(const DelaySystem& system, Complex shift, const ShiftSettings& settings)
      : system_(system),
        settings_(settings),
        degree_(system.longest_delay() > 0 ? settings.degree : 0),
        disc_{shift,
              0,
              {std::min(shift.real(), 0.0), shift.imag()},
              degree_ > 0 ? (degree_ - 8) / system.longest_delay() : infinity,
              9 / system.longest_delay()},
        resolvent_(system, shift, disc_.origin, degree_, settings.prefix) {}

  /// Nothing if the shift is a root.
  std::optional<Neighbourhood> run() {
    const std::unique_ptr<Eigensolver> solver = make_solver();
    const auto solved = solver->solve([&](Complex theta, int round, double tolerance) {
      return allowed(theta, round, tolerance);
    });
    if (!solved) return std::nullopt;
    Neighbourhood found{disc_, {}};
    double largest = 0;
    for (std::size_t i = 0; i < solved->eigenvalues.size(); ++i) {
      const auto [theta, doubt] = solved->eigenvalues[i];
      largest = std::max(largest, std::abs(theta));
      // The rows that are not free give roots at infinity.
      if (1e13 * std::abs(theta) < largest) continue;
      found.disc.radius = std::max(found.disc.radius, (1 - 3 * doubt) / std::abs(theta));
      if (!is_wanted(theta) || (resolvent_.width() == 1 && theta.imag() > 0)) continue;
      std::optional<Eigensolver::Image> image = solver->image_of(i);
      if (!image) return std::nullopt;
      if (!(system_.normalise(image->present) > 0)) continue;
      found.candidates.push_back({disc_.shift + 1.0 / theta, image->residual / std::norm(theta),
                                  std::move(image->present)});
    }
    if (solved->has_all) found.disc.radius = infinity;
    std::ranges::sort(found.candidates, std::greater(),
                      [](const Candidate& candidate) { return candidate.value.real(); });
    return found;
  }

 private:
  /// A shared basis saves nothing unless it has far fewer states than a state has entries, and
  /// there is a past to write in it.
  std::unique_ptr<Eigensolver> make_solver() {
    constexpr int entries_for_a_state = 8;
    const std::int64_t least_entries =
        entries_for_a_state * (settings_.eigenvalues + resolvent_.nodes());
    const bool is_compact = degree_ > 0 && system_.global_size() >= least_entries &&
                            !tunes_eigensolver(settings_.prefix);
    return is_compact ? make_compact_eigensolver(system_, resolvent_, settings_.eigenvalues)
                      : make_slepc_eigensolver(system_, resolvent_, settings_.eigenvalues,
                                               settings_.prefix);
  }

  [[nodiscard]] bool is_wanted(Complex theta) const {
    if (theta == 0.0) return false;
    const Complex lambda = disc_.shift + 1.0 / theta;
    const bool is_right = lambda.real() + 0.01 / std::abs(theta) >= settings_.cutoff ||
                          (settings_.wants_oscillations && is_lightly_damped(lambda));
    return disc_.trusts(lambda, 1.3) && (is_right || std::abs(lambda) < 1e-3 * system_.rate());
  }

  /// The relative residual at which an eigenvalue passes. One that only marks the edge of the disc
  /// may be rough. So may any in a cluster that many restarts have not resolved.
  [[nodiscard]] double allowed(Complex theta, int round, double tolerance) const {
    const auto loosened = [&](double first, int patience) {
      return std::min(first * std::pow(5.0, std::max(round - patience, 0)), 1e-2);
    };
    return is_wanted(theta) && !settings_.is_scouting ? loosened(tolerance, 12) : loosened(1e-4, 2);
  }

  const DelaySystem& system_;
  const ShiftSettings& settings_;
  int degree_;
  Disc disc_;
  Resolvent resolvent_;
};

}  // namespace

bool Disc::trusts(Complex lambda, double margin) const {
  const Complex step = lambda - origin;
  return (step.real() >= 0 ? std::abs(step.imag()) : std::abs(step)) <= margin * trust &&
         -step.real() <= margin * depth;
}

Neighbourhood roots_near(const DelaySystem& system, Complex shift, const ShiftSettings& settings) {
  for (const double nudge : {0.0, 0.0137, 0.0731}) {
    if (auto found = Search(system, shift + nudge * system.rate(), settings).run())
      return std::move(*found);
  }
  fail_to_solve("of the search for roots");
}

}  // namespace tarry
