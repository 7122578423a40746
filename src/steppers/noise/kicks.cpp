#include "steppers/noise/kicks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>
#include <set>

#include <tarry/error.hpp>
#include <tarry/noise.hpp>

namespace tarry {
namespace {

/// A correlation that needs more nodes than both is far below the spacing of the points.
constexpr double most_nodes_for_a_point = 64;
constexpr double nodes_for_any_domain = 1 << 20;

bool is_correlated(double length) {
  return length != NoiseInSpace::white && length != NoiseInSpace::shared;
}

}  // namespace

Kicks::Kicks(const System& system, const NoisePath& path)
    : layout_(system.layout),
      noise_(*system.noise),
      path_(path),
      numbers_(layout_.point_numbers()),
      real_(layout_.points()) {
  for (const auto& source : noise_.sources) {
    if (!source) continue;
    if (is_correlated(source->length) && !fields_.contains(source->length))
      fields_.try_emplace(source->length, noise_.axes, source->length, noise_.positions());
    if (source->length != NoiseInSpace::white || !spreads_.empty()) continue;
    for (const double volume : noise_.volumes()) spreads_.push_back(1 / std::sqrt(volume));
  }
}

double Kicks::work_states(const System& system) {
  philox({}, 0);  // Refuses now if there is no generator.
  const auto components = static_cast<double>(system.layout.components());
  const double points = static_cast<double>(system.unknowns()) / components;
  double fields = 4;
  std::set<double> lengths;
  for (const auto& source : system.noise->sources) {
    if (!source || !is_correlated(source->length) || !lengths.insert(source->length).second)
      continue;
    const double nodes = CorrelatedField::nodes(system.noise->axes, source->length);
    if (!(nodes <= std::max(nodes_for_any_domain, most_nodes_for_a_point * points))) {
      throw InputError(fmt::format(
          "{} has the correlation length {:g}, far below the spacing of the points; use more "
          "cells, or white noise",
          source->name, source->length));
    }
    // On a mesh each point has weights of its own.
    constexpr double weights_along_an_axis = 17;
    fields += 3 * nodes / points +
              (system.linear.structure ? 0 : weights_along_an_axis * system.dimension);
  }
  return fields / components;
}

void Kicks::draw(std::size_t component, std::span<double> out) {
  const double length = noise_.sources[component] ? noise_.sources[component]->length : 0;
  if (!noise_.sources[component]) {
    std::ranges::fill(out, 0.0);
  } else if (length == NoiseInSpace::white) {
    motions_.increments(component, numbers_, out);
    for (std::size_t point = 0; point < out.size(); ++point) out[point] *= spreads_[point];
  } else if (length == NoiseInSpace::shared) {
    const std::int64_t number = 0;
    double increment = 0;
    motions_.increments(component, {&number, 1}, {&increment, 1});
    std::ranges::fill(out, increment);
  } else {
    CorrelatedField& field = fields_.at(length);
    motions_.increments(component, field.numbers(), field.at_nodes());
    field.sum(out);
  }
}

void Kicks::scale(double from, double to, std::span<double> factors) {
  motions_.set(path_, from, to);
  for (std::size_t component = 0; component < layout_.components(); ++component) {
    draw(component, real_);
    if (layout_.partner(component) == component) {
      for (std::size_t point = 0; point < real_.size(); ++point)
        factors[layout_.entry(point, component)] *= real_[point];
      continue;
    }
    imaginary_.resize(real_.size());
    draw(++component, imaginary_);
    for (std::size_t point = 0; point < real_.size(); ++point) {
      double& re = factors[layout_.entry(point, component - 1)];
      double& im = factors[layout_.entry(point, component)];
      const std::complex<double> kick = std::complex(re, im) *
                                        std::complex(real_[point], imaginary_[point]) /
                                        std::numbers::sqrt2;
      re = kick.real();
      im = kick.imag();
    }
  }
  layout_.clear_dirichlet(factors);
}

}  // namespace tarry
