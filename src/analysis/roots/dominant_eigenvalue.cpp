#include "analysis/roots/dominant_eigenvalue.hpp"

#include <cmath>
#include <utility>
#include <vector>

#include "core/infinity.hpp"
#include "delays/probing.hpp"

namespace tarry {
namespace {

/// Takes the parts along `basis` out of `x`, and adds them to a column of `shares`.
void take_out(const Comm& comm, const std::vector<Mode>& basis, Mode& x, Eigen::MatrixXcd& shares) {
  std::vector<double> dots;
  for (const Mode& each : basis) {
    Complex sum = 0;
    for (std::size_t i = 0; i < x.size(); ++i) sum += std::conj(each[i]) * x[i];
    dots.insert(dots.end(), {sum.real(), sum.imag()});
  }
  comm.sum(dots);
  const auto count = static_cast<int>(basis.size());
  for (int j = 0; j < count; ++j) {
    const Complex share(dots[2 * j], dots[2 * j + 1]);
    shares(j, count - 1) += share;
    for (std::size_t i = 0; i < x.size(); ++i) x[i] -= share * basis[j][i];
  }
}

double length_of(const Comm& comm, const Mode& x) {
  double sum = 0;
  for (const Complex entry : x) sum += std::norm(entry);
  return std::sqrt(comm.sum(sum));
}

}  // namespace

Complex largest_eigenvalue(Eigen::MatrixXcd matrix) {
  const Eigen::VectorXcd values = eigenvalues(std::move(matrix));
  Eigen::Index largest = 0;
  values.cwiseAbs2().maxCoeff(&largest);
  return values[largest];
}

Complex dominant_eigenvalue(const DelaySystem& system, const Effort& effort,
                            const std::function<Mode(const Mode&)>& apply) {
  const Comm& comm = system.comm();
  Mode next(system.size());
  for (std::size_t i = 0; i < next.size(); ++i)
    next[i] = scattered(system.first_row() + static_cast<std::int64_t>(i));
  std::vector<Mode> basis;
  Eigen::MatrixXcd hessenberg = Eigen::MatrixXcd::Zero(effort.most_steps + 1, effort.most_steps);
  Complex estimate = 0;
  double length = length_of(comm, next);
  for (int steps = 1; steps <= effort.most_steps; ++steps) {
    for (Complex& entry : next) entry /= length;
    basis.push_back(std::move(next));
    next = apply(basis.back());
    const double image = length_of(comm, next);
    if (!std::isfinite(image)) return infinity;
    for (int pass = 0; pass < 2; ++pass) take_out(comm, basis, next, hessenberg);
    length = length_of(comm, next);
    hessenberg(steps, steps - 1) = length;
    const bool is_exact = length <= 1e-13 * image;
    if (!is_exact && steps + 1 < effort.least_steps) continue;
    const Eigen::MatrixXcd projected = hessenberg.topLeftCorner(steps, steps);
    const double last = std::abs(std::exchange(estimate, largest_eigenvalue(projected)));
    if (is_exact || std::abs(std::abs(estimate) - last) <= effort.change * last) break;
  }
  return estimate;
}

}  // namespace tarry
