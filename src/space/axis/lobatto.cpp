#include "space/axis/lobatto.hpp"

#include <cmath>
#include <numbers>

namespace tarry {
namespace {

// The outer points lie so close that their distances need the further digits.
using Precise = long double;

/// Jacobi's polynomial of this degree for the weight (1 - x)^a (1 + x)^b.
Precise jacobi(int degree, Precise a, Precise b, Precise x) {
  Precise before = 1;
  Precise value = degree == 0 ? 1 : (a - b + (a + b + 2) * x) / 2;
  for (int k = 2; k <= degree; ++k) {
    const Precise s = 2 * k + a + b;
    const Precise next = ((s - 1) * (s * (s - 2) * x + a * a - b * b) * value -
                          2 * (k + a - 1) * (k + b - 1) * s * before) /
                         (2 * k * (k + a + b) * (s - 2));
    before = value;
    value = next;
  }
  return value;
}

/// The inner points are the roots of a Jacobi polynomial. Their asymptotic places are near enough
/// for Newton's method.
std::vector<Precise> lobatto_points(int degree, int power) {
  constexpr int most_iterations = 10;
  std::vector<Precise> points(degree + 1, -1);
  points.back() = 1;
  for (int k = 1; k < degree; ++k) {
    Precise x =
        -std::cos(std::numbers::pi * (k + power / 2.0 + 0.25) / (degree + power / 2.0 + 0.5));
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      const Precise slope = (degree + power + 2) * jacobi(degree - 2, 2, power + 2, x) / 2;
      const Precise change = jacobi(degree - 1, 1, power + 1, x) / slope;
      x -= change;
      if (std::abs(change) < 1e-15) break;
    }
    points[k] = x;
  }
  for (int k = 1; power == 0 && 2 * k <= degree; ++k) {
    points[k] = (points[k] - points[degree - k]) / 2;
    if (2 * k < degree) points[degree - k] = -points[k];
  }
  return points;
}

}  // namespace

LobattoElement::LobattoElement(int degree, int power) {
  const std::vector<Precise> x = lobatto_points(degree, power);
  const std::size_t n = x.size();
  std::vector<Precise> products(n, 1);
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) products[i] *= j == i ? 1 : 2 * (x[i] - x[j]);
    const Precise height = jacobi(degree, 0, power, x[i]);
    points.push_back(static_cast<double>(x[i]));
    weights.push_back(static_cast<double>(std::ldexp(i == 0 ? power + 1.0 : 1.0, power + 1) /
                                          (degree * (degree + power + 1) * height * height)));
    barycentric.push_back(static_cast<double>(1 / products[i]));
  }
  slopes.resize(n * n);
  transposed.resize(n * n);
  for (std::size_t i = 0; i < n; ++i) {
    Precise diagonal = 0;
    for (std::size_t j = 0; j < n; ++j) {
      if (j == i) continue;
      const Precise entry = products[i] / (products[j] * (x[i] - x[j]));
      diagonal -= entry;
      slopes[i * n + j] = transposed[j * n + i] = static_cast<double>(entry);
    }
    slopes[i * n + i] = transposed[i * n + i] = static_cast<double>(diagonal);
  }
}

}  // namespace tarry
