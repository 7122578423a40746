#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "algebra/combine.hpp"
#include "algebra/operator.hpp"
#include "core/array.hpp"
#include "core/infinity.hpp"
#include "core/options.hpp"
#include "phi/engine.hpp"
#include "phi/fit.hpp"

namespace tarry::phi {

/// What the engines that work on an assembled matrix share. Their modes are the state itself. A
/// call that lies outside an engine's safe range goes to Krylov, which serves any.
class MatrixEngine : public PhiEngine {
 public:
  [[nodiscard]] std::size_t size() const final { return linear_.local_size; }
  void apply(double h, std::span<const PhiTerm> terms, const double* base, std::span<double> out,
             double tolerance) final;
  void update() final { is_prepared_ = false; }
  void limit_work(double work) final { most_work_ = work; }
  void transfer(const Archive& archive) override;
  [[nodiscard]] std::string describe() const final;
  [[nodiscard]] double work() const override { return fallback_ ? fallback_->work() : 0; }

 protected:
  /// An engine that takes scales spares the copies of a vector that stands under several functions.
  enum class Scales : std::uint8_t { are_one, taken };
  MatrixEngine(const Operator& linear, Options& options, Scales scales = Scales::are_one);

  /// The sum of phi_j(hA) scales[j] b[j] over j up to `degree`. Sizes are the root mean squares of
  /// those products.
  struct Call {
    double h = 0;
    int degree = 0;
    std::array<const double*, max_phi + 1> b{};
    PerPhi scales{};
    std::array<bool, max_phi + 1> begins_vector{};  ///< or else b[j] is b[j - 1]
    PerPhi sizes{};
    double largest = 0;    ///< of those; zero if the call must go to Krylov
    double tolerance = 0;  ///< never below rounding
  };
  /// Collective. Before the first call, and whenever the entries have changed.
  virtual void prepare(_p_Mat* matrix) = 0;
  /// Collective. Returns false, on all ranks, if it cannot vouch for the result.
  virtual bool solve(const Call& call, std::span<double> out) = 0;
  /// Its own part of `describe`.
  [[nodiscard]] virtual std::string summary() const = 0;

  const Operator& linear_;
  double global_size_;
  double most_work_ = infinity;  ///< of a call

 private:
  Call gather(double h, std::span<const PhiTerm> terms, double tolerance);

  Options options_;
  Scales scales_;
  std::array<Array, max_phi + 1> b_;
  std::vector<Scaled> parts_;
  Array result_;
  bool is_prepared_ = false;
  std::unique_ptr<PhiEngine> fallback_;
  std::int64_t calls_ = 0;
  std::int64_t fallbacks_ = 0;
};

// Each engine's account of an operator, and its constructor.
Fit fit_chebyshev(const Operator& linear, const Spread& spread, Options& options);
Fit fit_contour(const Operator& linear, const Spread& spread, Options& options);
Fit fit_dense(const Operator& linear, const Spread& spread, Options& options);
Fit fit_mfn(const Operator& linear, const Spread& spread, Options& options);
Fit fit_shift_invert(const Operator& linear, const Spread& spread, Options& options);
std::unique_ptr<PhiEngine> make_chebyshev(const Operator& linear, Options& options);
std::unique_ptr<PhiEngine> make_contour(const Operator& linear, Options& options);
std::unique_ptr<PhiEngine> make_dense(const Operator& linear, Options& options);
std::unique_ptr<PhiEngine> make_mfn(const Operator& linear, Options& options);
std::unique_ptr<PhiEngine> make_shift_invert(const Operator& linear, Options& options);

}  // namespace tarry::phi
