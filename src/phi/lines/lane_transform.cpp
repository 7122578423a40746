// Writes the lane kernel's program for each wave.
//
// The transforms are real and linear, so one of complex lines is two of real lines. A sine or
// cosine transform is halved again and again, each time shedding its odd modes as a transform of
// type III. That costs no more than one Fourier transform of the same length and is as accurate.

#include "core/array.hpp"
#include "core/log.hpp"
#include "phi/lines/lane_fourier.hpp"

namespace tarry::phi {
namespace {

using Index = std::ptrdiff_t;
using Kind = Sweep::Kind;

/// The phases that shift the frequencies of `size` entries by half a point.
std::vector<Phase> half_point_shifts(Index size) {
  std::vector<Phase> phases;
  for (Index k = 0; 2 * k <= size; ++k) phases.push_back(turn(k, 4 * size));
  return phases;
}

/// Even entries first, then odd ones in reverse: Makhoul's order for cosine transforms.
Index dealt(Index i, Index size) { return i % 2 == 0 ? i / 2 : size - 1 - i / 2; }

/// Appends the Fourier transform of all slots, and a sweep that makes it real.
void add_real_fourier(LaneProgram& program, Index size, std::vector<Phase> phases) {
  const std::vector<Index> slot_of = add_fourier(program, 0, size);
  Sweep untwist{.kind = Kind::untwist, .phases = std::move(phases)};
  for (Index k = 0; 2 * k <= size; ++k) {
    untwist.pairs.push_back(slot_of[k]);
    untwist.pairs.push_back(slot_of[(size - k) % size]);
  }
  program.sweeps.push_back(std::move(untwist));
  for (const Index slot : slot_of) program.outputs.push_back({slot});
}

/// Appends a transform of type I on `cells`, as the Fourier transform of a whole period. Returns
/// where it leaves each frequency.
std::vector<Port> add_extended_waves(LaneProgram& program, Index first, Index cells, bool sine) {
  program.sweeps.push_back({sine ? Kind::extend_sine : Kind::extend_cosine, first, cells});
  std::vector<Port> ports;
  for (const Index slot : add_fourier(program, first, 2 * cells)) ports.push_back({slot});
  return ports;
}

/// The same for a prime count. The even frequencies are the Fourier transform of one symmetric
/// sequence of that length, and the odd ones of another.
std::vector<Port> add_prime_waves(LaneProgram& program, Index first, Index cells, bool sine) {
  const int parity = sine ? -1 : 1;
  program.slots = std::max(program.slots, first + 2 * cells);
  std::vector<Port> ports(cells + 1);
  for (const Index odd : {0, 1}) {
    const auto entry = [&](Index j) -> std::vector<Term> {
      if (sine && j == 0) return {};
      // The Fourier transform of an odd sequence is its sine transform divided by i.
      const Factor near = (sine ? Factor(0, 1) : Factor(1)) * (odd * j % 2 == 0 ? 1.0L : -1.0L);
      return {{first + j, near}, {first + cells - j, (odd == 0) == sine ? -near : near}};
    };
    // The first of the two must leave the values for the second.
    const Index target = odd == 0 ? first + cells + 1 : first;
    const std::vector<Index> found = add_prime_fourier(program, cells, parity, entry, target);
    for (Index i = 0; i < std::ssize(found); ++i) {
      const Index k = (2 * found[i] + odd * cells) % (2 * cells);
      ports[std::min(k, 2 * cells - k)] = {target + i, k > cells ? parity : 1.0};
    }
  }
  return ports;
}

/// The sine or cosine transform of type I. Slot i starts with point i.
LaneProgram whole_waves(Index cells, bool sine) {
  LaneProgram program{.inputs = {}, .sweeps = {}, .outputs = {}, .slots = cells + 1};
  std::vector<Port> by_frequency(cells + 1);
  Index first = 0;
  Index size = cells;
  Index spacing = 1;  // of the frequencies that are still to be found
  for (; size % 2 == 0; first += size, spacing *= 2) {
    size /= 2;
    program.sweeps.push_back(
        {sine ? Kind::split_sine : Kind::split_cosine, first, size, half_point_shifts(size)});
    const std::vector<Index> slot_of = add_fourier(program, first, size);
    for (Index k = 0; k < size; ++k) {
      by_frequency[(2 * k + 1) * spacing] = {slot_of[dealt(k, size)],
                                             sine && k % 2 == 1 ? -1.0 : 1.0};
    }
  }
  // One cell holds no sine.
  if (size > 1 || !sine) {
    const auto add_waves = has_own_convolution(size) ? add_prime_waves : add_extended_waves;
    const std::vector<Port> rest = add_waves(program, first, size, sine);
    for (Index k = 0; k <= size; ++k) by_frequency[k * spacing] = rest[k];
  }

  const Index skipped = sine ? 1 : 0;
  for (Index i = skipped; i <= cells - skipped; ++i) {
    program.inputs.push_back({i});
    program.outputs.push_back(by_frequency[i]);
  }
  return program;
}

/// The cosine transform of type III.
LaneProgram to_quarter_waves(Index size, bool mirrored) {
  LaneProgram program;
  program.sweeps.push_back({Kind::twist, 0, size, half_point_shifts(size)});
  const std::vector<Index> slot_of = add_fourier(program, 0, size);
  for (Index i = 0; i < size; ++i) {
    program.inputs.push_back({mirrored ? size - 1 - i : i});
    program.outputs.push_back({slot_of[dealt(i, size)]});
  }
  return program;
}

/// The cosine transform of type II.
LaneProgram from_quarter_waves(Index size, bool mirrored) {
  LaneProgram program;
  for (Index i = 0; i < size; ++i) program.inputs.push_back({dealt(i, size)});
  add_real_fourier(program, size, half_point_shifts(size));
  if (mirrored) std::ranges::reverse(program.outputs);
  return program;
}

LaneProgram hartley(Index size) {
  LaneProgram program;
  for (Index i = 0; i < size; ++i) program.inputs.push_back({i});
  add_real_fourier(program, size, std::vector<Phase>(size / 2 + 1, {0.5, 0.5}));
  for (Index k = size / 2 + 1; k < size; ++k) program.outputs[k].factor = -1;
  return program;
}

class LaneTransform final : public LineTransform {
 public:
  LaneTransform(const WaveShape& shape, Width width) : width_(width) {
    if (shape.wave == Wave::quarter) {
      forward_ = to_quarter_waves(shape.cells, shape.mirrored);
      backward_ = from_quarter_waves(shape.cells, shape.mirrored);
    } else {
      forward_ = shape.wave == Wave::hartley ? hartley(shape.cells)
                                             : whole_waves(shape.cells, shape.wave == Wave::sine);
      backward_ = forward_;
    }
    const Index norm = shape.wave == Wave::hartley ? shape.cells : 2 * shape.cells;
    for (Port& port : backward_.outputs) port.factor /= static_cast<double>(norm);
    scratch_ = Array((forward_.slots + forward_.spare_slots) * 2 * lane_count<Wide>);
  }

  void run(Direction direction, Lines<const double> in, Lines<double> out, Index count) override {
    log_fourier_flops(forward_.inputs.size(), count);
    run_lanes(direction == Direction::to_modes ? forward_ : backward_, width_, in, out, count,
              scratch_.data());
  }

 private:
  Width width_;
  LaneProgram forward_;
  LaneProgram backward_;
  Array scratch_;
};

}  // namespace

std::unique_ptr<LineTransform> make_lane_transform(const WaveShape& shape, Width width) {
  return std::make_unique<LaneTransform>(shape, width);
}

}  // namespace tarry::phi
