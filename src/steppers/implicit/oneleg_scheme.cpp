#include "steppers/implicit/oneleg_scheme.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>
#include <numeric>
#include <sstream>

#include "core/text.hpp"
#include "history/history.hpp"

namespace tarry {
namespace {

/// Coefficients that a user rounds to this many digits count as exact.
constexpr double slack = 1e-9;
/// A root this close to the unit circle lies on it, as far as such coefficients can tell.
constexpr double width_of_circle = 1e-6;

/// The sum of j^power * coefficients[j].
double moment(const std::vector<double>& coefficients, int power) {
  double sum = 0;
  for (std::size_t j = 0; j < coefficients.size(); ++j) sum += std::pow(j, power) * coefficients[j];
  return sum;
}

/// The test of Schur and Cohn, for whether all roots lie within `radius`.
bool has_roots_within(std::vector<double> polynomial, double radius) {
  for (std::size_t j = 0; j < polynomial.size(); ++j) polynomial[j] *= std::pow(radius, j);
  for (; polynomial.size() > 1; polynomial.erase(polynomial.begin())) {
    const double ratio = polynomial.front() / polynomial.back();
    if (!(std::abs(ratio) < 1)) return false;
    const std::vector<double> reversed(polynomial.rbegin(), polynomial.rend());
    for (std::size_t j = 0; j < polynomial.size(); ++j) polynomial[j] -= ratio * reversed[j];
  }
  return true;
}

/// Roots on the unit circle must be simple, so those of the derivative lie strictly inside.
bool is_zero_stable(const std::vector<double>& rho) {
  std::vector<double> derivative;
  for (std::size_t j = 1; j < rho.size(); ++j)
    derivative.push_back(static_cast<double>(j) * rho[j]);
  return has_roots_within(rho, 1 + width_of_circle) &&
         has_roots_within(derivative, 1 - width_of_circle);
}

std::vector<std::string> split(const std::string& text, char separator) {
  std::vector<std::string> parts;
  std::istringstream stream(text);
  for (std::string part; std::getline(stream, part, separator);) parts.push_back(part);
  return parts;
}

OneLegScheme theta_method(std::string name, double theta) {
  return {std::move(name), {-1, 1}, {1 - theta, theta}};
}

OneLegScheme two_step_method(std::string name, double p, double q) {
  return {std::move(name),
          {(p - 1) / 2, -p, (p + 1) / 2},
          {(1 - p + q) / 4, (1 - q) / 2, (1 + p + q) / 4}};
}

OneLegScheme parse(const Setting& setting) {
  const std::vector<std::string> parts = split(setting.value, ':');
  const bool names_family = setting.value == "theta" || setting.value == "twostep";
  if (parts.size() < 2 && !names_family) {
    const std::array schemes{OneLegScheme::euler(), theta_method("midpoint", 0.5),
                             OneLegScheme::bdf2()};
    return schemes[setting.choice(std::array{schemes[0].name, schemes[1].name, schemes[2].name})];
  }
  const auto numbers = [&](std::size_t part) {
    std::vector<double> values;
    for (const std::string& text : split(parts[part], ','))
      values.push_back(Setting{"", text, setting.label, setting.place}.number());
    return values;
  };
  const std::vector<double> first = names_family ? std::vector<double>() : numbers(1);
  if (parts.size() == 2 && parts[0] == "theta" && first.size() == 1)
    return theta_method(setting.value, first[0]);
  if (parts.size() == 2 && parts[0] == "twostep" && first.size() == 2)
    return two_step_method(setting.value, first[0], first[1]);
  if (parts.size() == 4 && parts[0] == "rho" && parts[2] == "sigma")
    return {setting.value, first, numbers(3)};
  setting.refuse(fmt::format(
      "'{}' must be euler, midpoint, bdf2, theta:T, twostep:P,Q or rho:A0,A1,..:sigma:B0,B1,..",
      abridged(setting.value)));
}

}  // namespace

OneLegScheme OneLegScheme::euler() { return theta_method("euler", 1); }
OneLegScheme OneLegScheme::bdf2() { return two_step_method("bdf2", 2, 1); }

OneLegScheme OneLegScheme::read(const Setting& setting) {
  OneLegScheme scheme = parse(setting);
  auto& [name, rho, sigma] = scheme;
  constexpr std::size_t most = History::widest_stencil - 1;
  if (rho.size() != sigma.size() || rho.size() < 2 || rho.size() > most) {
    setting.refuse(fmt::format(
        "needs rho and sigma of the same length, from 2 to {}, lowest power first", most));
  }
  if (rho.back() == 0) setting.refuse("gives the new value no weight in rho");
  const double weight = moment(sigma, 0);
  const double scale = std::abs(rho.back());
  if (std::abs(moment(rho, 0)) > slack * scale ||
      std::abs(moment(rho, 1) - weight) > slack * scale || std::abs(weight) <= slack * scale) {
    setting.refuse(
        fmt::format("is not consistent: it needs rho(1) = 0 and rho'(1) = sigma(1), not zero, and "
                    "they are {:.10g}, {:.10g} and {:.10g}",
                    moment(rho, 0), moment(rho, 1), weight));
  }
  // Even a tiny rho(1) would act like a reaction of that size over h.
  rho[0] -= moment(rho, 0);
  const double slope = moment(rho, 1);
  for (double& coefficient : rho) coefficient /= slope;
  for (double& coefficient : sigma) coefficient /= weight;
  if (!is_zero_stable(rho)) {
    setting.refuse(
        "is not zero-stable, so it diverges at any step: rho has a root outside the unit circle, "
        "or a repeated one on it");
  }
  return scheme;
}

int OneLegScheme::order() const {
  return std::abs(moment(rho, 2) - 2 * moment(sigma, 1)) <= 100 * slack ? 2 : 1;
}

bool OneLegScheme::is_a_stable() const {
  constexpr int angles = 2000;
  for (int i = 0; i <= angles; ++i) {
    std::complex<double> rho_there;
    std::complex<double> sigma_there;
    for (std::size_t j = 0; j < rho.size(); ++j) {
      const auto power = std::polar(1.0, std::numbers::pi * i * static_cast<double>(j) / angles);
      rho_there += rho[j] * power;
      sigma_there += sigma[j] * power;
    }
    if ((rho_there * std::conj(sigma_there)).real() < -100 * slack) return false;
  }
  return has_roots_within(sigma, 1 + width_of_circle);
}

}  // namespace tarry
