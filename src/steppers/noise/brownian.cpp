#include "steppers/noise/brownian.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <utility>

#include <tarry/error.hpp>

#include "core/scramble.hpp"

#if __has_include(<Random123/philox.h>)
#include <Random123/philox.h>
#endif

namespace tarry {
namespace {

/// Of a draw, the bits that name a part of a step. Within the finest part a motion is a line.
constexpr unsigned bits_of_a_part = 24;
constexpr unsigned bits_of_a_component = 24;

std::uint32_t low_word(std::uint64_t bits) { return static_cast<std::uint32_t>(bits); }
std::uint32_t high_word(std::uint64_t bits) { return static_cast<std::uint32_t>(bits >> 32U); }

/// Above 0, and at most 1.
double uniform(std::uint32_t high, std::uint32_t low) {
  return static_cast<double>(((std::uint64_t{high} << 32U | low) >> 11U) + 1) * 0x1p-53;
}

/// By the method of Box and Muller.
std::array<double, 2> two_normals(std::uint64_t key, std::uint64_t draw, std::uint64_t place) {
  const auto bits =
      philox({low_word(draw), high_word(draw), low_word(place), high_word(place)}, key);
  const double radius = std::sqrt(-2 * std::log(uniform(bits[0], bits[1])));
  const double angle = 2 * std::numbers::pi * uniform(bits[2], bits[3]);
  return {radius * std::cos(angle), radius * std::sin(angle)};
}

}  // namespace

#if __has_include(<Random123/philox.h>)
std::array<std::uint32_t, 4> philox(const std::array<std::uint32_t, 4>& counter,
                                    std::uint64_t key) {
  const auto bits = r123::Philox4x32_R<10>()({{counter[0], counter[1], counter[2], counter[3]}},
                                             {{low_word(key), high_word(key)}});
  return {bits[0], bits[1], bits[2], bits[3]};
}
#else
std::array<std::uint32_t, 4> philox(const std::array<std::uint32_t, 4>& /*counter*/,
                                    std::uint64_t /*key*/) {
  throw InputError("noise needs the headers of Random123, and this tarry was built without them");
}
#endif

double NoisePath::steps_to(double t) const {
  const double steps = (t - start) / step;
  const double whole = std::round(steps);
  return std::abs(steps - whole) * step <= resolution.shortest_span(t) ? whole : steps;
}

double NoisePath::end_of_step(double t, double stop) const {
  const double next = start + (std::floor(steps_to(t)) + 1) * step;
  return next < stop - resolution.shortest_step(stop) ? next : stop;
}

void BrownianStep::set(const NoisePath& path, double from, double to) {
  const double length = std::ldexp(path.step, path.halvings);
  // A restart with another step must not draw the numbers of the earlier steps again. The last
  // digits of a step may depend on the machine.
  key_ = static_cast<std::uint64_t>(path.seed) +
         scramble(std::bit_cast<std::uint32_t>(static_cast<float>(length)));
  std::array ends{std::ldexp(path.steps_to(from), -path.halvings),
                  std::ldexp(path.steps_to(to), -path.halvings)};
  const double whole = std::floor(ends[0]);
  for (double& end : ends) end = std::min(end - whole, 1.0);

  const std::uint64_t first = static_cast<std::uint64_t>(whole) << bits_of_a_part;
  terms_.assign({{first, (ends[1] - ends[0]) * std::sqrt(length)}});
  // Each part adds a tent, which is zero at its ends.
  for (std::uint64_t parts = 1; parts < 1U << bits_of_a_part; parts *= 2) {
    const std::size_t before = terms_.size();
    const auto count = static_cast<double>(parts);
    for (const auto& [end, sign] : {std::pair{ends[0], -1}, {ends[1], 1}}) {
      const double part = std::floor(end * count);
      const double within = end * count - part;
      if (within == 0) continue;
      const std::uint64_t draw = first + parts + static_cast<std::uint64_t>(part);
      if (terms_.back().draw != draw) terms_.push_back({draw, 0});
      terms_.back().weight += sign * std::min(within, 1 - within) * std::sqrt(length / count);
    }
    if (terms_.size() == before) break;
  }
}

void BrownianStep::increments(std::size_t component, std::span<const std::int64_t> numbers,
                              std::span<double> out) const {
  std::int64_t pair = -1;
  std::array<double, 2> sums{};
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    if (std::exchange(pair, numbers[i] / 2) != numbers[i] / 2) {
      const std::uint64_t place =
          static_cast<std::uint64_t>(pair) << bits_of_a_component | component;
      sums = {};
      for (const auto [draw, weight] : terms_) {
        const auto [even, odd] = two_normals(key_, draw, place);
        sums = {sums[0] + weight * even, sums[1] + weight * odd};
      }
    }
    out[i] = sums[numbers[i] % 2];
  }
}

}  // namespace tarry
