// One Clenshaw recurrence for the Chebyshev series of all the phi-functions at once. The degree is
// known beforehand, so it needs no inner product.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>
#include <optional>
#include <random>

#include "algebra/combine.hpp"
#include "algebra/stencil.hpp"
#include "core/archive.hpp"
#include "phi/functions.hpp"
#include "phi/matrix/enclosure.hpp"
#include "phi/matrix/matrix_engine.hpp"

namespace tarry::phi {
namespace {

/// The series of phi_0 to phi_highest on [centre - radius, centre + radius], from `count` samples.
std::vector<PerPhi> series_of(double centre, double radius, int highest, std::size_t count) {
  std::vector<double> cosines(4 * count);
  for (std::size_t i = 0; i < cosines.size(); ++i)
    cosines[i] =
        std::cos(std::numbers::pi * static_cast<double>(i) / static_cast<double>(2 * count));
  std::vector<PerPhi> series(count);
  for (std::size_t i = 0; i < count; ++i) {
    // Measured from the right end, where the functions are steep and 1 - cos would cancel.
    const double sine = std::sin(std::numbers::pi * (2 * static_cast<double>(i) + 1) /
                                 static_cast<double>(4 * count));
    PerPhi values = phi_values(centre + radius - 2 * radius * sine * sine, highest);
    for (double& value : values) value *= 2 / static_cast<double>(count);
    for (std::size_t k = 0, angle = 0; k < count; ++k) {
      for (std::size_t j = 0; j < values.size(); ++j) series[k][j] += values[j] * cosines[angle];
      angle += 2 * i + 1;
      if (angle >= cosines.size()) angle -= cosines.size();
    }
  }
  return series;
}

class ChebyshevEngine final : public MatrixEngine {
 public:
  ChebyshevEngine(const Operator& linear, Options& options)
      : MatrixEngine(linear, options, Scales::taken) {}

  [[nodiscard]] double work() const override {
    return static_cast<double>(products_) + MatrixEngine::work();
  }

  void transfer(const Archive& archive) override {
    archive.require_version("chebyshev", 1);
    MatrixEngine::transfer(archive);
    archive.row("right_end", bounds_.high, exceeded_);
    bool is_known = is_recalled_ || stencil_;
    archive.value("knows_right_end", is_known);
    if (archive.is_reading()) is_recalled_ = is_known && !linear_.changes;
  }

 private:
  void prepare(Mat matrix) override {
    const double recalled = bounds_.high;
    bounds_ = enclose(linear_, matrix);
    series_step_ = 0;
    if (std::exchange(is_recalled_, false)) {
      bounds_.high = std::min(bounds_.high, recalled);
    } else {
      exceeded_ = 0;
    }
    if (!std::isfinite(bounds_.low)) return;
    if (!stencil_) stencil_.emplace(linear_.comm, size(), matrix);
    stencil_->load(matrix);
  }

  /// Whether a self-adjoint matrix has no eigenvalue above 2 * `limit`. A polynomial that is small
  /// up to `limit` would magnify its share in a random vector by e^50.
  bool stays_below(double limit) {
    const double radius = (limit - bounds_.low) / 2;
    const auto degree = static_cast<std::size_t>(50 / std::acosh(1 + limit / radius)) + 1;
    std::mt19937_64 random(static_cast<std::uint64_t>(linear_.comm.rank()));
    Array noise(size());
    for (double& entry : noise) entry = std::uniform_real_distribution(-1.0, 1.0)(random);
    stages_.assign(degree + 1, {2 / radius, 2 - 2 * limit / radius, -1});
    stages_[0].terms[stages_[0].count++] = {1, noise.data()};
    const double* result = stencil_->run(stages_)[0].data();
    std::array squares{dot(result, result, size()), dot(noise.data(), noise.data(), size())};
    linear_.comm.sum(squares);
    // Below the limit the noise grows as the degree, and a mode beyond it exponentially.
    constexpr double most_growth_by_degree = 1e4;
    return std::sqrt(squares[0] / squares[1]) <=
           most_growth_by_degree * static_cast<double>(degree);
  }

  /// Of the spectrum of h A. The series then has ten thousand terms.
  static constexpr double most_radius = 1e6;

  /// Obtuse cells put Gershgorin's discs far to the right of a diffusion's spectrum.
  void lower_right_end(double h) {
    constexpr double rounding_of_symmetry = 1e-13;
    if (bounds_.imaginary > -rounding_of_symmetry * bounds_.low ||
        !(-h * bounds_.low <= 2 * most_radius))
      return;
    for (const double limit : {0.25 / h, 1.5 / h}) {
      if (h * bounds_.high <= 4 || limit <= 2 * exceeded_) continue;
      if (stays_below(limit)) {
        bounds_.high = 2 * limit;
      } else {
        exceeded_ = limit;
      }
      series_step_ = 0;
    }
  }

  /// On the smallest ellipse around the enclosure, term k grows as this to the power k.
  [[nodiscard]] double growth_on(double h, double radius) const {
    double growth = 1;
    // Each piece of the outline lies within the rectangle around it. The left half is alike.
    for (double near = 0, far = 0.01; near < radius; near = std::exchange(far, 1.3 * far)) {
      const std::complex<double> corner(1 - near / radius, bounds_.height(h, far) / radius);
      growth = std::max(growth, (std::abs(corner - 1.0) + std::abs(corner + 1.0)) / 2);
    }
    return growth + std::sqrt(growth * growth - 1);
  }

  /// How many terms of each series the tolerance needs. None if rounding would exceed it.
  [[nodiscard]] std::optional<std::array<std::size_t, max_phi + 1>> lengths(
      const Call& call) const {
    constexpr double rounding_of_a_coefficient = 4e-16;
    std::array<std::size_t, max_phi + 1> kept{};
    for (int j = 0; j <= call.degree; ++j) {
      // Half of it is left for `misses_at_zero`.
      const double allowed = call.tolerance / 2 / (call.degree + 1) / call.sizes[j];
      const double noise =
          rounding_of_a_coefficient *
          std::max(series_[0][j], 4 * top_[j] / std::sqrt(static_cast<double>(series_.size())));
      std::size_t k = series_.size();
      while (k > 0 && std::abs(series_[k - 1][j]) <= noise) --k;
      double power = std::pow(growth_, k);
      if (noise * power > std::max(allowed, 10 * noise) || k == series_.size()) return std::nullopt;
      for (double tail = 0; k > 0; --k) {
        power /= growth_;
        tail += power * std::abs(series_[k - 1][j]);
        if (tail > allowed) break;
      }
      kept[j] = k;
    }
    return kept;
  }

  /// What the terms that are left out add up to at `x`, the place of the eigenvalue zero. With that
  /// in the constant term, a total that A conserves is kept to rounding.
  [[nodiscard]] PerPhi misses_at_zero(double x, std::span<const std::size_t> kept) const {
    PerPhi misses{};
    if (std::abs(x) > 1 + 1e-12) return misses;
    const double angle = std::acos(std::clamp(x, -1.0, 1.0));
    for (std::size_t k = std::ranges::min(kept); k < series_.size(); ++k) {
      const double height = k == 0 ? 0.5 : std::cos(static_cast<double>(k) * angle);
      for (std::size_t j = 0; j < kept.size(); ++j)
        misses[j] += k < kept[j] ? 0 : height * series_[k][j];
    }
    return misses;
  }

  bool solve(const Call& call, std::span<double> out) override {
    const double h = call.h;
    // The series needs about this many products, and its coefficients the square of that.
    if (3 * std::sqrt(-h * bounds_.low) > most_work_) return false;
    lower_right_end(h);
    const double radius = std::max(h * (bounds_.high - bounds_.low) / 2, 1.0);
    const double centre = h * bounds_.high - radius;
    // Beyond these, terms far larger than the result would cancel, or the degree is out of hand.
    if (!(bounds_.height(h, 4) <= 4 && h * bounds_.high <= 4 && radius <= most_radius))
      return false;
    if (h != series_step_ || call.degree > series_degree_) {
      series_step_ = h;
      series_degree_ = std::min(call.degree + 1, max_phi);
      series_ = series_of(centre, radius, series_degree_,
                          static_cast<std::size_t>(9.5 * std::sqrt(radius) + 16));
      growth_ = growth_on(h, radius);
      top_ = phi_values(centre + radius, series_degree_);
    }
    const auto kept = lengths(call);
    if (!kept) return false;

    const std::size_t terms = std::max<std::size_t>(std::ranges::max(*kept), 1);
    products_ += static_cast<std::int64_t>(terms);
    const PerPhi misses = misses_at_zero(-centre / radius, std::span(*kept).first(call.degree + 1));
    stages_.clear();
    for (std::size_t k = terms; k-- > 0;) {
      const double twice = k > 0 ? 2 : 1;
      Stage<double>& stage =
          stages_.emplace_back(Stage<double>{twice * h / radius, -twice * centre / radius, -1});
      for (int j = 0; j <= call.degree; ++j) {
        const double coefficient =
            (k < (*kept)[j] ? twice / 2 * series_[k][j] : 0) + (k == 0 ? misses[j] : 0);
        if (coefficient == 0 || call.sizes[j] == 0) continue;
        if (stage.count == 0 || stage.terms[stage.count - 1].values != call.b[j])
          stage.terms[stage.count++] = {0, call.b[j]};
        stage.terms[stage.count - 1].factor += coefficient * call.scales[j];
      }
    }
    std::ranges::copy(stencil_->run(stages_)[0], out.begin());
    return true;
  }

  [[nodiscard]] std::string summary() const override {
    return fmt::format(
        "{} fused products; real parts from {:.3g} to {:.3g}, imaginary ones up to {:.3g}",
        products_, bounds_.low, bounds_.high, bounds_.imaginary);
  }

  Enclosure bounds_;
  std::optional<Stencil<double>> stencil_;
  std::vector<PerPhi> series_;
  PerPhi top_{};              ///< the functions at the right end
  double exceeded_ = 0;       ///< a limit that some eigenvalue is known to pass
  bool is_recalled_ = false;  ///< that and the right end come from a checkpoint
  double series_step_ = 0;
  int series_degree_ = 0;
  double growth_ = 1;
  std::vector<Stage<double>> stages_;
  std::int64_t products_ = 0;
};

}  // namespace

Fit fit_chebyshev(const Operator& linear, const Spread& /*spread*/, Options& /*options*/) {
  const double states = 3 * linear.matrix_states + max_phi + 5;
  // It inspects the matrix at some cost, which one that changes at every step would not repay.
  if (linear.changes) return {Fit::Verdict::slow, "", states};
  return {Fit::Verdict::suited, "it needs only products with a stencil", states};
}

std::unique_ptr<PhiEngine> make_chebyshev(const Operator& linear, Options& options) {
  return std::make_unique<ChebyshevEngine>(linear, options);
}

}  // namespace tarry::phi
