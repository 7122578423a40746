#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include <tarry/error.hpp>
#include <tarry/problem.hpp>

#include "core/infinity.hpp"
#include "problem/draft.hpp"
#include "problem/viewing.hpp"
#include "system/noise.hpp"

namespace tarry {
namespace {

void check_noise_in_space(const StateLayout& layout, const NoiseInSpace& space) {
  const auto& [lengths, volumes, positions, periods] = space;
  const auto require = [](bool holds, const std::string& need) {
    if (!holds) throw InputError("set_noise needs " + need);
  };
  require(lengths.size() == 1 || lengths.size() == layout.components(),
          fmt::format("one length, or one for each of the {} components", layout.components()));
  for (const double length : lengths) {
    require(length >= 0, fmt::format("lengths of 0 or more, not {}", length));
    require(length == NoiseInSpace::white || length == NoiseInSpace::shared ||
                positions.size() == layout.points(),
            "the position of each local point for a correlation length");
  }
  require(volumes.empty() || volumes.size() == layout.points(),
          "one volume for each local point, or none");
  for (const double volume : volumes)
    require(volume > 0 && std::isfinite(volume), "positive, finite volumes");
  for (const auto& [x, y, z] : positions) require(std::isfinite(x + y + z), "finite positions");
  for (const double period : periods)
    require(period >= 0 && std::isfinite(period), "finite periods of 0 or more");
}

/// Collective.
std::array<Noise::Axis, 3> axes_around(const Comm& comm, const NoiseInSpace& space) {
  std::array<Noise::Axis, 3> axes{};
  for (std::size_t axis = 0; axis < axes.size(); ++axis) {
    std::array bounds{-infinity, -infinity};
    for (const Noise::Position& position : space.positions)
      bounds = {std::max(bounds[0], -position[axis]), std::max(bounds[1], position[axis])};
    comm.max(bounds);
    if (!std::isfinite(bounds[0])) continue;
    const double period = space.periods[axis];
    axes[axis] = {-bounds[0], period > 0 ? period : bounds[1] + bounds[0], period > 0};
  }
  return axes;
}

}  // namespace

void Problem::set_noise(Function factors, NoiseInSpace space) {
  System& system = edit();
  system.comm.together([&] {
    if (!factors) throw InputError("set_noise needs a function for the factors");
    check_noise_in_space(system.layout, space);
  });
  Noise noise;
  noise.factors = viewing(std::move(factors));
  const std::size_t components = system.layout.components();
  for (std::size_t component = 0; component < components; ++component) {
    noise.sources.emplace_back(
        Noise::Source{space.lengths[space.lengths.size() == 1 ? 0 : component], "the noise"});
  }
  noise.axes = axes_around(system.comm, space);
  space.volumes.resize(system.layout.points(), 1);
  noise.volumes = [volumes = std::move(space.volumes)] { return volumes; };
  noise.positions = [positions = std::move(space.positions)] { return positions; };
  system.noise = std::make_shared<Noise>(std::move(noise));
}

}  // namespace tarry
