// The exponential of the whole augmented matrix, on every rank.

#include <fmt/format.h>

#include "algebra/matrix_rows.hpp"
#include "phi/matrix/exponential.hpp"
#include "phi/matrix/matrix_engine.hpp"
#include "phi/matrix/replication.hpp"
#include "phi/traffic.hpp"

namespace tarry::phi {
namespace {

class DenseEngine final : public MatrixEngine {
 public:
  DenseEngine(const Operator& linear, Options& options)
      : MatrixEngine(linear, options),
        gather_(linear.comm, linear.local_size),
        start_(static_cast<Eigen::Index>(global_size_)) {}

 private:
  void prepare(Mat matrix) override {
    is_readable_ = has_entries(matrix);
    if (!is_readable_) return;
    matrix_.setZero(start_.size(), start_.size());
    for_each_entry(
        whole_matrix(linear_.comm, matrix).get(),
        [&](PetscInt row, PetscInt column, double value) { matrix_(row, column) = value; });
  }

  bool solve(const Call& call, std::span<double> out) override {
    if (!is_readable_) return false;
    const Eigen::Index n = start_.size();
    const Eigen::Index extra = call.degree;
    // Entry n + j - 1 of the augmented state is t^(j-1) / (j-1)!, times the size of the forcing.
    Eigen::MatrixXd augmented = Eigen::MatrixXd::Zero(n + extra, n + extra);
    augmented.topLeftCorner(n, n) = call.h * matrix_;
    for (Eigen::Index j = 1; j <= extra; ++j) {
      gather_(call.b[j], &augmented(0, n + j - 1));
      if (j < extra) augmented(n + j, n + j - 1) = 1;
    }
    augmented.topRightCorner(n, extra) /= call.largest;
    const Eigen::MatrixXd flow = exponential(std::move(augmented));
    gather_(call.b[0], start_.data());
    for (std::size_t i = 0; i < out.size(); ++i) {
      const auto row = flow.row(static_cast<Eigen::Index>(gather_.first() + i));
      out[i] = (extra > 0 ? call.largest * row(n) : 0) + row.head(n).dot(start_);
    }
    return true;
  }

  [[nodiscard]] std::string summary() const override { return "scaling and squaring"; }

  Gatherer gather_;
  Eigen::MatrixXd matrix_;
  Eigen::VectorXd start_;
  bool is_readable_ = false;
};

}  // namespace

Fit fit_dense(const Operator& linear, const Spread& spread, Options& /*options*/) {
  constexpr double few = 12;
  constexpr double most = 2000;
  const double size = spread.unknowns;
  if (size > most)
    return {Fit::Verdict::unable,
            fmt::format("it takes at most {} unknowns, and there are {}", most, size), 0};
  const double states = 5 * spread.ranks * size + linear.matrix_states + max_phi;
  return size <= few ? Fit{Fit::Verdict::suited, "there are few unknowns", states}
                     : Fit{Fit::Verdict::slow, "", states};
}

std::unique_ptr<PhiEngine> make_dense(const Operator& linear, Options& options) {
  return std::make_unique<DenseEngine>(linear, options);
}

}  // namespace tarry::phi
