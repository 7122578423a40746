// The band solves of all nodes of a contour run side by side, and every rank repeats them, so their
// cost does not depend on the stiffness.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "algebra/matrix_rows.hpp"
#include "phi/matrix/band_solves.hpp"
#include "phi/matrix/matrix_engine.hpp"
#include "phi/matrix/replication.hpp"

namespace tarry::phi {
namespace {

constexpr std::ptrdiff_t widest_band = 16;

class ContourEngine final : public MatrixEngine {
 public:
  ContourEngine(const Operator& linear, Options& options)
      : MatrixEngine(linear, options, Scales::taken),
        gather_(linear.comm, linear.local_size),
        sums_(static_cast<std::size_t>(global_size_)) {}

 private:
  void prepare(Mat matrix) override {
    bounds_ = enclose(linear_, matrix);
    factorised_step_ = 0;
    band_.reset();
    if (!std::isfinite(bounds_.low)) return;
    const Owned<Mat> whole = whole_matrix(linear_.comm, matrix);
    std::ptrdiff_t width = 0;
    for_each_entry(whole.get(), [&](PetscInt row, PetscInt column, double) {
      width = std::max<std::ptrdiff_t>(width, std::abs(row - column));
    });
    if (width > widest_band) return;
    BandSolves& band = band_.emplace(std::ssize(sums_), width);
    for_each_entry(whole.get(), [&](PetscInt row, PetscInt column, double value) {
      band.entry(row, column) = value;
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
    if (linear_.comm.size() == 1) {
      band_->solve(sources_, out.data());
      return true;
    }
    band_->solve(sources_, sums_.data());
    std::copy_n(sums_.begin() + static_cast<std::ptrdiff_t>(gather_.first()), out.size(),
                out.begin());
    return true;
  }

  void find_sources(const Call& call) {
    sources_.clear();
    for (int j = 0; j <= call.degree; ++j) {
      if (call.begins_vector[j]) sources_.push_back({{}, whole(call.b[j], b_[j])});
      for (std::size_t k = 0; k < contour_nodes; ++k) {
        sources_.back().weights.re[k] += call.scales[j] * rule_.weights[j].re[k];
        sources_.back().weights.im[k] += call.scales[j] * rule_.weights[j].im[k];
      }
    }
  }

  const double* whole(const double* local, std::vector<double>& room) {
    if (linear_.comm.size() == 1) return local;
    room.resize(sums_.size());
    gather_(local, room.data());
    return room.data();
  }

  [[nodiscard]] std::string summary() const override {
    return fmt::format("{} complex solves each, half-bandwidth {}, {} factorisations",
                       contour_nodes, band_ ? band_->width() : 0, factorisations_);
  }

  ContourRule rule_;
  Gatherer gather_;
  Enclosure bounds_;
  std::optional<BandSolves> band_;
  double factorised_step_ = 0;
  std::vector<BandSolves::Source> sources_;
  std::array<std::vector<double>, max_phi + 1> b_;
  std::vector<double> sums_;
  std::int64_t factorisations_ = 0;
};

}  // namespace

Fit fit_contour(const Operator& linear, Options& /*options*/) {
  if (!linear.is_banded)
    return {Fit::Verdict::unable, "it needs a band, as one axis that is not periodic gives", 0};
  const double states = linear.comm.size() * (2 * contour_nodes + 3) * (linear.matrix_states + 1);
  return {Fit::Verdict::suited, "the matrix is a band", states};
}

std::unique_ptr<PhiEngine> make_contour(const Operator& linear, Options& options) {
  return std::make_unique<ContourEngine>(linear, options);
}

}  // namespace tarry::phi
