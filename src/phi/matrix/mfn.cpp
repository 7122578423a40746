// SLEPc's action of the exponential, on hA augmented by the forcing: a second opinion.

#include <fmt/format.h>
#include <slepcmfn.h>

#include <algorithm>
#include <cmath>

#include "algebra/combine.hpp"
#include "algebra/matrix_product.hpp"
#include "core/options.hpp"
#include "core/petsc.hpp"
#include "phi/matrix/matrix_engine.hpp"

namespace tarry::phi {
namespace {

class MfnEngine final : public MatrixEngine {
 public:
  MfnEngine(const Operator& linear, Options& options)
      : MatrixEngine(linear, options),
        start_(size() + (linear.comm.is_root() ? max_phi : 0)),
        end_(start_.size()),
        in_(linear.comm, start_.size()),
        out_(linear.comm, start_.size()),
        product_(linear.comm, size()) {
    const auto rows = static_cast<PetscInt>(start_.size());
    check(MatCreateShell(linear.comm.get(), rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, this,
                         shell_.out()));
    check(MatShellSetOperation(shell_.get(), MATOP_MULT,
                               AnyFunction{reinterpret_cast<void (*)()>(multiply)}));
    check(MFNCreate(linear.comm.get(), mfn_.out()));
    check(MFNSetOptionsPrefix(mfn_.get(), options.forward()));
    check(MFNSetOperator(mfn_.get(), shell_.get()));
    FN function = nullptr;
    check(MFNGetFN(mfn_.get(), &function));
    check(FNSetType(function, FNEXP));
    check_options([&] { return MFNSetFromOptions(mfn_.get()); });
  }

 private:
  void prepare(Mat matrix) override { matrix_ = matrix; }

  /// Rank 0 holds the extra entries, after its own.
  static PetscErrorCode multiply(Mat shell, Vec x, Vec y) {
    MfnEngine* self = nullptr;
    PetscCall(MatShellGetContext(shell, &self));
    return self->guard_.run([&] {
      const Entries<const double> in(x);
      const Entries<double> out(y);
      const Call& call = *self->call_;
      const std::size_t size = self->size();
      std::array<double, max_phi> extra{};
      std::ranges::copy(in.values().subspan(size), extra.begin());
      self->linear_.comm.sum(extra);
      std::vector<Scaled> parts;
      for (int j = 1; j <= call.degree; ++j)
        parts.push_back({extra[j - 1] / self->scale_, call.b[j]});
      combine(parts, out.values().data(), size);
      self->product_.add(call.h, self->matrix_, in.values().first(size), out.values().first(size));
      for (std::size_t j = 0; size + j < out.values().size(); ++j)
        out.values()[size + j] = j > 0 && std::cmp_less(j, call.degree) ? extra[j - 1] : 0;
      ++self->products_;
    });
  }

  bool solve(const Call& call, std::span<double> out) override {
    call_ = &call;
    scale_ = call.largest * std::sqrt(global_size_);
    std::copy_n(call.b[0], size(), start_.begin());
    if (linear_.comm.is_root()) start_[size()] = call.degree > 0 ? scale_ : 0;
    check(MFNSetTolerances(mfn_.get(), std::max(0.1 * call.tolerance / call.largest, 1e-15), 1000));
    check(guard_.finish(MFNSolve(mfn_.get(), in_.on(start_.data()), out_.on(end_.data()))));
    MFNConvergedReason reason{};
    check(MFNGetConvergedReason(mfn_.get(), &reason));
    std::copy_n(end_.begin(), size(), out.begin());
    return reason > 0;
  }

  [[nodiscard]] std::string summary() const override {
    return fmt::format("{} products in SLEPc's MFN", products_);
  }

  Array start_;
  Array end_;
  ArrayVec in_;
  ArrayVec out_;
  MatrixProduct product_;
  Owned<Mat> shell_;
  Owned<MFN> mfn_;
  Mat matrix_ = nullptr;
  const Call* call_ = nullptr;
  double scale_ = 1;
  CallbackGuard guard_;
  std::int64_t products_ = 0;
};

}  // namespace

Fit fit_mfn(const Operator& linear, const Spread& /*spread*/, Options& /*options*/) {
  return {Fit::Verdict::slow, "", linear.matrix_states + 40 + max_phi};
}

std::unique_ptr<PhiEngine> make_mfn(const Operator& linear, Options& options) {
  return std::make_unique<MfnEngine>(linear, options);
}

}  // namespace tarry::phi
