// The band solves of all nodes of a contour run side by side. Their cost does not depend on the
// stiffness.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "algebra/matrix_rows.hpp"
#include "phi/matrix/matrix_engine.hpp"
#include "phi/matrix/shared_band.hpp"

namespace tarry::phi {
namespace {

constexpr std::ptrdiff_t widest_band = 16;

class ContourEngine final : public MatrixEngine {
 public:
  ContourEngine(const Operator& linear, Options& options)
      : MatrixEngine(linear, options, Scales::taken) {}

 private:
  void prepare(Mat matrix) override {
    bounds_ = enclose(linear_, matrix);
    factorised_step_ = 0;
    band_.reset();
    if (!std::isfinite(bounds_.low)) return;
    std::ptrdiff_t width = 1;
    for_each_entry(matrix, [&](PetscInt row, PetscInt column, double) {
      width = std::max<std::ptrdiff_t>(width, std::abs(row - column));
    });
    width = static_cast<std::ptrdiff_t>(linear_.comm.max(static_cast<double>(width)));
    if (width > widest_band) return;
    PetscInt first = 0;
    check(MatGetOwnershipRange(matrix, &first, nullptr));
    SharedBand& band = band_.emplace(linear_.comm, static_cast<std::ptrdiff_t>(size()), width);
    for_each_entry(matrix, [&](PetscInt row, PetscInt column, double value) {
      band.entry(row - first, column - first) = value;
    });
  }

  bool solve(const Call& call, std::span<double> out) override {
    const PerPhi* errors = rule_.errors_on(bounds_, call.h);
    if (!band_ || errors == nullptr) return false;
    double error = 0;
    for (int j = 0; j <= call.degree; ++j) error += (*errors)[j] * call.sizes[j];
    // The rule cannot reach rounding, and this is the best that it promises.
    constexpr double best_accuracy = 1e-12;
    if (error > call.tolerance && error > best_accuracy * call.sizes[0]) return false;

    if (std::exchange(factorised_step_, call.h) != call.h) {
      band_->factorise(call.h, rule_.points);
      ++factorisations_;
    }
    find_sources(call);
    band_->solve(sources_, out.data());
    return true;
  }

  void find_sources(const Call& call) {
    sources_.clear();
    for (int j = 0; j <= call.degree; ++j) {
      if (call.begins_vector[j]) sources_.push_back({{}, call.b[j]});
      for (std::size_t k = 0; k < contour_nodes; ++k) {
        sources_.back().weights.re[k] += call.scales[j] * rule_.weights[j].re[k];
        sources_.back().weights.im[k] += call.scales[j] * rule_.weights[j].im[k];
      }
    }
  }

  [[nodiscard]] std::string summary() const override {
    return fmt::format("{} complex solves each, half-bandwidth {}, {} factorisations",
                       contour_nodes, band_ ? band_->width() : 0, factorisations_);
  }

  ContourRule rule_;
  Enclosure bounds_;
  std::optional<SharedBand> band_;
  double factorised_step_ = 0;
  std::vector<BandSolves::Source> sources_;
  std::int64_t factorisations_ = 0;
};

}  // namespace

Fit fit_contour(const Operator& linear, const Spread& /*spread*/, Options& /*options*/) {
  if (!linear.is_banded)
    return {Fit::Verdict::unable, "it needs a band, as one axis that is not periodic gives", 0};
  const double states = (2 * contour_nodes + 3) * (linear.matrix_states + 1);
  return {Fit::Verdict::suited, "the matrix is a band", states};
}

std::unique_ptr<PhiEngine> make_contour(const Operator& linear, Options& options) {
  return std::make_unique<ContourEngine>(linear, options);
}

}  // namespace tarry::phi
