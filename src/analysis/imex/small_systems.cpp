#include "analysis/imex/small_systems.hpp"

#include <algorithm>
#include <boost/math/tools/minima.hpp>
#include <boost/math/tools/toms748_solve.hpp>
#include <cmath>
#include <cstdint>
#include <numbers>

#include "analysis/dense.hpp"
#include "analysis/imex/imex_functions.hpp"
#include "core/infinity.hpp"

namespace tarry {
namespace {

using Complex = std::complex<double>;

double largest_modulus(const Eigen::MatrixXcd& values) { return values.cwiseAbs().maxCoeff(); }

/// Nothing unless `vector`, of length 1, is an eigenvector of `matrix`.
std::optional<Complex> eigenvalue_of(const Eigen::MatrixXcd& matrix, double size,
                                     const Eigen::VectorXcd& vector) {
  const Eigen::VectorXcd image = matrix * vector;
  const Complex value = vector.dot(image);
  return largest_modulus(image - value * vector) <= 1e-8 * size ? std::optional(value)
                                                                : std::nullopt;
}

/// The most that a delayed value comes back amplified by, over all frequencies. `slowest` is the
/// least modulus of the eigenvalues of A.
double loop_gain(int order, const Eigen::MatrixXcd& a, const Eigen::MatrixXcd& b, double slowest,
                 double step) {
  const auto loss = [&](double angle) {
    const auto [implicit, extrapolation] = symbols_at(order, angle);
    Eigen::MatrixXcd left = a;
    left.diagonal().array() += implicit / step;
    const std::optional<Eigen::MatrixXcd> response = solved(left, b);
    return response ? -std::abs(extrapolation) * largest_modulus(eigenvalues(*response)) : -1e100;
  };
  // A short step puts the equation's own frequencies at small angles.
  std::vector<double> angles{0};
  for (double angle = 0.1 * std::min(step * slowest, 1.0); angle < std::numbers::pi;
       angle += std::min(0.3 * angle, 0.1))
    angles.push_back(angle);
  angles.push_back(std::numbers::pi);
  for (const Complex value : eigenvalues(a)) {
    if (value.imag() > 0 && step * value.imag() < 3) angles.push_back(step * value.imag());
  }
  std::ranges::sort(angles);
  std::vector<double> losses;
  for (const double angle : angles) losses.push_back(loss(angle));
  double least = 0;
  for (std::size_t k = 0; k < angles.size(); ++k) {
    const std::size_t low = k > 0 ? k - 1 : 0;
    const std::size_t high = std::min(k + 1, angles.size() - 1);
    least = std::min(least, losses[k]);
    if (losses[k] > std::min({losses[low], losses[high], -0.7})) continue;
    least = std::min(
        least, boost::math::tools::brent_find_minima(loss, angles[low], angles[high], 20).second);
  }
  return -least;
}

}  // namespace

std::optional<std::vector<SharedMode>> shared_modes(std::span<const Eigen::MatrixXcd> matrices) {
  const Eigen::Index n = matrices[0].rows();
  // A mixture tells apart the eigenvectors of a multiple eigenvalue of any one of them.
  Eigen::MatrixXcd mixture = Eigen::MatrixXcd::Zero(n, n);
  std::vector<double> sizes;
  for (const Eigen::MatrixXcd& matrix : matrices) {
    sizes.push_back(largest_modulus(matrix));
    const double weight =
        1 / (sizes.back() * std::pow(std::numbers::e, 0.7 * static_cast<double>(sizes.size() % 5)));
    mixture += weight * matrix;
  }
  Eigen::MatrixXcd vectors;
  eigenvalues(mixture, &vectors);
  std::vector<SharedMode> modes;
  for (Eigen::Index column = 0; column < n; ++column) {
    const auto decay = eigenvalue_of(matrices[0], sizes[0], vectors.col(column));
    if (!decay || decay->real() <= 1e-12 * sizes[0] ||
        std::abs(decay->imag()) > 1e-8 * decay->real())
      return std::nullopt;
    modes.push_back({decay->real(), 0});
    for (std::size_t k = 1; k < matrices.size(); ++k) {
      const auto gain = eigenvalue_of(matrices[k], sizes[k], vectors.col(column));
      if (!gain) return std::nullopt;
      modes.back().gain += std::abs(*gain);
    }
  }
  return modes;
}

std::optional<double> exact_limit(int order, const Eigen::MatrixXcd& a, const Eigen::MatrixXcd& b) {
  const Eigen::VectorXcd decays = eigenvalues(a);
  const double fastest = largest_modulus(decays);
  double slowest = infinity;
  for (const Complex decay : decays) {
    // BDF3 is stable within 86 degrees of the real axis, and BDF2 within 90.
    const double widest = (order == 2 ? 89.99 : 86) * std::numbers::pi / 180;
    if (std::abs(decay) <= 1e-12 * fastest || std::abs(std::arg(decay)) > widest)
      return std::nullopt;
    slowest = std::min(slowest, std::abs(decay));
  }
  const auto excess = [&](double step) { return loop_gain(order, a, b, slowest, step) - 1; };
  double step = 0.01 / fastest;
  if (excess(step) >= 0) return 0;
  for (; step < 1e7 / slowest; step *= step < 100 / slowest ? 1.5 : 10) {
    const double next = step * (step < 100 / slowest ? 1.5 : 10);
    if (excess(next) < 0) continue;
    std::uintmax_t most = 40;
    return boost::math::tools::toms748_solve(excess, step, next,
                                             boost::math::tools::eps_tolerance<double>(30), most)
        .first;
  }
  return infinity;
}

}  // namespace tarry
