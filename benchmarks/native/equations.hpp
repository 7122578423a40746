// The equations of w1.toml to w8.toml, discretised as tarry does it. In each, v is u(t - delay).
#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

#include "diffusion.hpp"

namespace benchmark {

using std::numbers::pi;

struct ConstantHistory {
  static constexpr bool starts_smoothly = false;
  std::vector<double> initial;

  void before_start(double, double* u) const { std::ranges::copy(initial, u); }
};

/// One row of a tridiagonal Jacobian.
struct Band {
  double lower, diagonal, upper;
};

/// W1, whose solution is x(1 - x)e^t.
struct Forced {
  static constexpr double delay = 0.1, end = 10;
  static constexpr bool starts_smoothly = true;
  Diffusion<1, UniformFaces> diffusion;
  std::vector<double> initial;

  explicit Forced(int cells) : diffusion{{cells}, {1.0 * cells * cells}} {
    for (int i = 0; i < diffusion.grid.size; ++i) {
      const double x = diffusion.grid.coordinate(0, i);
      initial.push_back(x * (1 - x));
    }
  }

  void before_start(double t, double* u) const {
    std::ranges::transform(initial, u, [growth = std::exp(t)](double w) { return growth * w; });
  }

  void rhs(double t, const double* u, const double* v, double* out) const {
    const double growth = std::exp(t), decay = std::exp(-delay);
    diffusion.apply(u, out, [=, shape = initial.data()](int i) {
      const double exact = shape[i] * growth;
      const double source = exact + 2 * growth + exact / (1 + exact * (1 + exact + decay));
      return source - u[i] / (1 + u[i] * (1 + u[i]) + v[i]);
    });
  }

  [[nodiscard]] Band band(int, double u, double v) const {
    const double k = diffusion.faces.conductance, denominator = 1 + u * (1 + u) + v;
    return {k, (u * u - 1 - v) / (denominator * denominator) - 2 * k, k};
  }
};

/// W4.
struct MackeyGlass : ConstantHistory {
  static constexpr double delay = 17, end = 300;

  MackeyGlass() : ConstantHistory{{1.2}} {}

  static void rhs(double, const double* u, const double* v, double* out) {
    const double square = *v * *v, fifth = square * square * *v;
    *out = 0.2 * *v / (1 + fifth * fifth) - 0.1 * *u;
  }

  [[nodiscard]] static Band band(int, double, double) { return {0, -0.1, 0}; }
};

constexpr double diffusivity = 0.01;

inline double growth_rate(double v) { return 2 * (1 - v); }

inline UniformFaces uniform_faces(int cells) { return {diffusivity * cells * cells}; }

/// The delay, diffusion and history that the variants of Hutchinson's equation share.
template <int Dimension, class Faces = UniformFaces>
struct Habitat : ConstantHistory {
  static constexpr double delay = 1, end = Dimension == 1 ? 20 : 10;
  Diffusion<Dimension, Faces> diffusion;

  explicit Habitat(int cells) : Habitat(cells, uniform_faces(cells)) {}

  Habitat(int cells, Faces faces) : diffusion{{cells}, std::move(faces)} {
    const auto& grid = diffusion.grid;
    std::vector<double> sines(grid.side);
    for (int i = 0; i < grid.side; ++i) sines[i] = std::sin(pi * grid.coordinate(0, i));
    initial.resize(grid.size);
    for (int i = 0; i < grid.size; ++i) {
      double hump = 0.5, tilt = 0.5;
      for (int axis = 0; axis < Dimension; ++axis) {
        hump *= sines[grid.index(axis, i)];
        tilt *= grid.coordinate(axis, i);
      }
      initial[i] = hump * (1 + tilt);
    }
  }
};

/// W3, W5 and W8.
template <int Dimension, class Faces = UniformFaces>
struct Hutchinson : Habitat<Dimension, Faces> {
  using Habitat<Dimension, Faces>::Habitat;

  void rhs(double, const double* u, const double* v, double* out) const {
    this->diffusion.apply(u, out, [=](int i) { return growth_rate(v[i]) * u[i]; });
  }

  /// The equation is linear in the present state.
  void jacobian_times(const double*, const double* v, const double* x, double* out) const {
    rhs(0, x, v, out);
  }
};

inline VaryingFaces varying_faces(int cells) {
  return {cells, [](double x, double y) {
            return diffusivity * (1 + 0.5 * std::sin(2 * pi * x) * std::cos(pi * y));
          }};
}

/// W2.
struct HutchinsonLine : Hutchinson<1> {
  using Hutchinson::Hutchinson;

  [[nodiscard]] Band band(int, double, double v) const {
    const double k = diffusion.faces.conductance;
    return {k, growth_rate(v) - 2 * k, k};
  }
};

/// A central difference adds to one neighbour's weight what it takes from the other's.
struct DriftFaces {
  static constexpr double speed_at_ends = 0.5;
  int cells;
  double conductance = uniform_faces(cells).conductance;

  /// The velocity, speed_at_ends*(2x - 1), over twice the mesh width.
  [[nodiscard]] double drift(int i) const { return speed_at_ends * (i + 1 - 0.5 * cells); }
  [[nodiscard]] DriftFaces of_row(int) const { return *this; }
  [[nodiscard]] double lower(int, int i) const { return conductance + drift(i); }
  [[nodiscard]] double upper(int, int i) const { return conductance - drift(i); }
};

/// W7.
struct Drift : Hutchinson<1, DriftFaces> {
  explicit Drift(int cells) : Hutchinson(cells, {cells}) {}

  [[nodiscard]] Band band(int i, double, double v) const {
    const DriftFaces& faces = diffusion.faces;
    return {faces.lower(0, i), growth_rate(v) - 2 * faces.conductance, faces.upper(0, i)};
  }
};

/// W6. With the coefficient averaged onto faces, div((1/2 + u) grad u) is exactly the discrete
/// Laplacian of the potential (u + u^2)/2.
class NonlinearDiffusion : public Habitat<2> {
 public:
  using Habitat::Habitat;

  static double potential_slope(double u) { return 0.5 + u; }

  void rhs(double, const double* u, const double* v, double* out) const {
    for (std::size_t i = 0; i < potential_.size(); ++i) potential_[i] = 0.5 * u[i] * (1 + u[i]);
    diffusion.apply(potential_.data(), out, [=](int i) { return growth_rate(v[i]) * u[i]; });
  }

  void jacobian_times(const double* u, const double* v, const double* x, double* out) const {
    for (std::size_t i = 0; i < potential_.size(); ++i)
      potential_[i] = potential_slope(u[i]) * x[i];
    diffusion.apply(potential_.data(), out, [=](int i) { return growth_rate(v[i]) * x[i]; });
  }

 private:
  mutable std::vector<double> potential_ = initial;
};

}  // namespace benchmark
