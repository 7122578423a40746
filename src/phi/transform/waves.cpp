#include "phi/transform/waves.hpp"

#include <algorithm>
#include <bit>
#include <map>

#include "core/array.hpp"

namespace tarry::phi {
namespace {

class PairedTransform final : public LineTransform {
 public:
  PairedTransform(LineTransform& hartley, std::int64_t cells)
      : hartley_(hartley), scratch_(static_cast<std::size_t>(cells * most_lines)) {
    for (std::int64_t place = 0; place < cells; ++place)
      modes_.push_back(paired_mode(place, cells));
  }

  void run(Direction direction, Lines<const double> in, Lines<double> out,
           std::ptrdiff_t count) override {
    for (std::ptrdiff_t line = 0; line < count; line += most_lines) {
      const std::ptrdiff_t lines = std::min(most_lines, count - line);
      const Lines<const double> from{in.data + line * in.gap, in.step, in.gap};
      const Lines<double> to{out.data + line * out.gap, out.step, out.gap};
      if (direction == Direction::to_modes)
        hartley_.run(direction, from, {scratch_.data(), lines, 1}, lines);
      for (std::ptrdiff_t place = 0; place < std::ssize(modes_); ++place) {
        double* natural = scratch_.data() + modes_[place] * lines;
        for (std::ptrdiff_t l = 0; l < lines; ++l) {
          if (direction == Direction::to_modes) {
            to.data[place * to.step + l * to.gap] = natural[l];
          } else {
            natural[l] = from.data[place * from.step + l * from.gap];
          }
        }
      }
      if (direction == Direction::to_state)
        hartley_.run(direction, {scratch_.data(), lines, 1}, to, lines);
    }
  }

 private:
  static constexpr std::ptrdiff_t most_lines = 32;

  LineTransform& hartley_;
  std::vector<std::int64_t> modes_;
  Array scratch_;
};

/// The places of k and N - k along an axis. The second is negative if there is no such other mode.
std::vector<std::array<std::int32_t, 2>> pairs_of(const std::vector<std::int64_t>& modes,
                                                  bool drifts, std::int64_t cells) {
  std::map<std::int64_t, std::int32_t> places;
  for (std::int32_t place = 0; place < std::ssize(modes); ++place)
    places[drifts ? modes[place] : place] = place;
  std::vector<std::array<std::int32_t, 2>> pairs;
  for (const auto& [mode, place] : places) {
    if (!drifts || mode == 0 || 2 * mode == cells) {
      pairs.push_back({place, -1});
    } else if (2 * mode < cells) {
      pairs.push_back({place, places.at(cells - mode)});
    }
  }
  return pairs;
}

}  // namespace

std::int64_t paired_mode(std::int64_t place, std::int64_t cells) {
  const std::int64_t paired = (cells - 1) / 2 * 2;
  if (place >= paired) return place == paired ? 0 : cells / 2;
  return place % 2 == 0 ? place / 2 + 1 : cells - 1 - place / 2;
}

std::unique_ptr<LineTransform> make_paired_transform(LineTransform& hartley, std::int64_t cells) {
  return std::make_unique<PairedTransform>(hartley, cells);
}

// The amplitude of a wave sums the modes at the corners (k or N - k along each axis that drifts),
// each with a factor i or -i, by the wave's sense, for every axis along which it takes N - k.
Waves::Waves(const std::array<std::vector<std::int64_t>, 3>& modes,
             const std::array<bool, 3>& drifts, const Triple& cells, const Triple& stride) {
  unsigned axes = 0;
  for (unsigned axis = 0; axis < 3; ++axis) axes |= drifts[axis] ? 1U << axis : 0;
  // A wave and its opposite are conjugate, so along the first of those axes one sense is enough.
  const unsigned turning = axes & (axes - 1);
  width_ = 1U << static_cast<unsigned>(std::popcount(turning));
  std::array<std::vector<Share>, 2> parts;
  const auto add_wave = [&](const std::array<std::array<std::int32_t, 2>, 3>& pair, unsigned back) {
    Wave& wave = waves_.emplace_back();
    for (unsigned axis = 0; axis < 3; ++axis) {
      wave.place[axis] = pair[axis][0];
      wave.sense[axis] = static_cast<std::int8_t>(pair[axis][1] < 0          ? 0
                                                  : (back >> axis & 1U) != 0 ? -1
                                                                             : 1);
    }
    for (unsigned corner = 0; corner < 8; ++corner) {
      if ((corner & ~axes) != 0) continue;
      std::int64_t mode = 0;
      bool exists = true;
      for (unsigned axis = 0; axis < 3; ++axis) {
        const std::int32_t place = pair[axis][corner >> axis & 1U];
        exists = exists && place >= 0;
        mode += std::max(place, 0) * stride[axis];
      }
      const int quarter_turns = std::popcount(corner) + 2 * std::popcount(corner & back);
      const float sign = quarter_turns % 4 < 2 ? 1 : -1;
      parts[quarter_turns % 2].push_back({static_cast<std::int32_t>(mode), exists ? sign : 0});
    }
  };
  const auto along_x = pairs_of(modes[0], drifts[0], cells[0]);
  const auto along_y = pairs_of(modes[1], drifts[1], cells[1]);
  for (const auto& z : pairs_of(modes[2], drifts[2], cells[2])) {
    for (const auto& y : along_y) {
      for (unsigned back = 0; back < 8; ++back) {
        if ((back & ~turning) != 0) continue;
        for (const auto& x : along_x) add_wave({x, y, z}, back);
      }
    }
  }
  shares_ = std::move(parts[0]);
  shares_.insert(shares_.end(), parts[1].begin(), parts[1].end());
}

void Waves::to_amplitudes(const double* modes, double* amplitudes) const {
  for (auto share = shares_.begin(); share != shares_.end();) {
    double sum = 0;
    for (std::size_t k = 0; k < width_; ++k, ++share) sum += share->sign * modes[share->mode];
    *amplitudes++ = sum;
  }
}

void Waves::add_modes(const double* amplitudes, double* modes) const {
  const double scale = 1 / static_cast<double>(width_);
  for (auto share = shares_.begin(); share != shares_.end();) {
    const double amplitude = scale * *amplitudes++;
    for (std::size_t k = 0; k < width_; ++k, ++share) modes[share->mode] += share->sign * amplitude;
  }
}

}  // namespace tarry::phi
