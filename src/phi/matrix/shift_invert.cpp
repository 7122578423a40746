// Arnoldi's method on the inverse of I - gamma M, where M is hA augmented by the forcing. The
// number of solves does not grow with the stiffness.

#include <fmt/format.h>

#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "algebra/combine.hpp"
#include "algebra/shifted_matrix.hpp"
#include "core/archive.hpp"
#include "core/options.hpp"
#include "phi/matrix/exponential.hpp"
#include "phi/matrix/matrix_engine.hpp"

namespace tarry::phi {
namespace {

constexpr std::size_t most_vectors = 60;

class ShiftInvertEngine final : public MatrixEngine {
 public:
  ShiftInvertEngine(const Operator& linear, Options& options)
      : MatrixEngine(linear, options),
        solver_(linear.comm, size(), linear.geometry, options.forward()),
        work_(size()) {}

  void transfer(const Archive& archive) override {
    archive.require_version("shift_invert", 1);
    MatrixEngine::transfer(archive);
    double shift = solver_.shift();
    archive.value("shift", shift);
    if (archive.is_reading() && shift > 0 && !linear_.changes)
      solver_.set(shift, linear_.entries());
  }

 private:
  void prepare(Mat /*matrix*/) override {
    is_stale_ = matrix_ != nullptr || solver_.shift() == 0;
    matrix_ = linear_.entries();
  }

  /// Vectors end in the `max_phi` extra entries, which every rank holds and rank 0 counts.
  [[nodiscard]] double local_dot(const Array& a, const Array& b) const {
    return dot(a.data(), b.data(), size() + (linear_.comm.is_root() ? max_phi : 0));
  }

  Array& vector(std::size_t which) {
    while (basis_.size() <= which) basis_.emplace_back(size() + max_phi);
    return basis_[which];
  }

  bool invert(const Call& call, double gamma, double scale, const Array& in, Array& out) {
    std::vector<Scaled> parts{{solver_.shift(), in.data()}};
    double carried = 0;
    for (int j = 1; j <= max_phi; ++j) {
      carried = out[size() + j - 1] = j <= call.degree ? in[size() + j - 1] + gamma * carried : 0;
      if (j <= call.degree) parts.push_back({solver_.shift() * gamma * carried / scale, call.b[j]});
    }
    combine(parts, work_.data(), size());
    ++solves_;
    return solver_.solve(work_.data(), out.data());
  }

  /// Orthogonalises vector `m` twice over, and fills that column of `hessenberg`.
  void orthogonalise(std::size_t m, Eigen::MatrixXd& hessenberg) {
    Array& next = basis_[m];
    std::vector<double> overlaps(m);
    for (int pass = 0; pass < 2; ++pass) {
      for (std::size_t i = 0; i < m; ++i) overlaps[i] = local_dot(basis_[i], next);
      linear_.comm.sum(overlaps);
      std::vector<Scaled> parts{{1, next.data()}};
      for (std::size_t i = 0; i < m; ++i) {
        hessenberg(i, m - 1) += overlaps[i];
        parts.push_back({-overlaps[i], basis_[i].data()});
      }
      combine(parts, next.data(), next.size());
    }
    hessenberg(m, m - 1) = normalise(next);
  }

  double normalise(Array& vector) const {
    const double norm = std::sqrt(linear_.comm.sum(local_dot(vector, vector)));
    if (norm > 0)
      combine(std::array{Scaled{1 / norm, vector.data()}}, vector.data(), vector.size());
    return norm;
  }

  /// The first column of exp((I - H^-1) / gamma), or nothing if H is singular.
  static std::vector<double> flow(const Eigen::MatrixXd& hessenberg, std::size_t m, double gamma) {
    const Eigen::PartialPivLU<Eigen::MatrixXd> factors(hessenberg.topLeftCorner(m, m));
    if ((factors.matrixLU().diagonal().array() == 0).any()) return {};
    Eigen::MatrixXd generator = factors.inverse();
    generator.diagonal().array() -= 1;
    const Eigen::MatrixXd whole = exponential(generator / -gamma);
    return {whole.data(), whole.data() + m};
  }

  bool solve(const Call& call, std::span<double> out) override {
    // Any gamma near a tenth serves as well, so one factorisation lasts for a fourfold range of h.
    if (const double ratio = solver_.shift() * call.h;
        std::exchange(is_stale_, false) || ratio < 5 || ratio > 20) {
      solver_.set(10 / call.h, matrix_);
      ++set_ups_;
    }
    const double gamma = 1 / (solver_.shift() * call.h);
    const double scale = call.largest * std::sqrt(global_size_);
    Array& start = vector(0);
    std::ranges::fill(start, 0.0);
    std::copy_n(call.b[0], size(), start.begin());
    start[size()] = call.degree > 0 ? scale : 0;
    const double norm = normalise(start);

    Eigen::MatrixXd hessenberg = Eigen::MatrixXd::Zero(most_vectors + 1, most_vectors);
    std::vector<double> last;
    for (std::size_t m = 1; m <= most_vectors; ++m) {
      vector(m);
      if (!invert(call, gamma, scale, basis_[m - 1], basis_[m])) return false;
      orthogonalise(m, hessenberg);
      constexpr double rounding = 1e-14;  // of a remainder, since the vectors have norm 1
      const bool is_whole = hessenberg(m, m - 1) <= rounding;
      // A change over two vectors is a safer sign than over one, and halves the dense work.
      if (m % 2 == 1 && !is_whole) continue;
      const std::vector<double> weights = flow(hessenberg, m, gamma);
      if (weights.empty()) return false;
      last.resize(m);
      double change = 0;
      for (std::size_t i = 0; i < m; ++i) change += std::pow(weights[i] - last[i], 2);
      last = weights;
      if (!is_whole && (m < 6 || !(norm * std::sqrt(change / global_size_) <= call.tolerance)))
        continue;
      std::vector<Scaled> parts;
      for (std::size_t i = 0; i < m; ++i) parts.push_back({norm * weights[i], basis_[i].data()});
      combine(parts, out.data(), size());
      return true;
    }
    return false;
  }

  [[nodiscard]] std::string summary() const override {
    return fmt::format("{} solves after {} set-ups, by {}", solves_, set_ups_,
                       describe_linear_solver(solver_.ksp()));
  }

  ShiftedSolver solver_;
  Mat matrix_ = nullptr;
  bool is_stale_ = true;
  Array work_;
  std::vector<Array> basis_;
  std::int64_t solves_ = 0;
  std::int64_t set_ups_ = 0;
};

}  // namespace

Fit fit_shift_invert(const Operator& linear, const Spread& /*spread*/, Options& /*options*/) {
  if (linear.is_dense_shell)
    return {Fit::Verdict::unable, "it needs the entries of a matrix that has only products", 0};
  return {Fit::Verdict::slow, "", 12 * linear.matrix_states + 30 + max_phi};
}

std::unique_ptr<PhiEngine> make_shift_invert(const Operator& linear, Options& options) {
  return std::make_unique<ShiftInvertEngine>(linear, options);
}

}  // namespace tarry::phi
