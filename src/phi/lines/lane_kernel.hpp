#pragma once

#include <vector>

#include "phi/lines/lane_batch.hpp"

namespace tarry::phi {

/// The largest prime factor that has butterflies of its own. Their work grows with the factor.
inline constexpr int largest_radix = 61;

/// A complex number of modulus one, in most cases.
struct Phase {
  double re = 1;
  double im = 0;
};

/// A multiple of one slot, which goes to another.
struct Move {
  std::ptrdiff_t to;
  std::ptrdiff_t from;
  Phase factor;
};

/// One sweep, in place, over the slots from `first` on.
struct Sweep {
  enum class Kind {
    /// One stage of a Fourier transform of `size` slots, by decimation in frequency.
    butterflies,
    /// Prepares `size` slots so that their Fourier transform is a cosine transform of type III.
    twist,
    /// Turns a Fourier transform into a real one by mixing the `pairs` of opposite frequency.
    untwist,
    /// Splits a transform on 2 `size` cells. The odd modes come first, twisted, and then the same
    /// transform on `size` cells for the even modes.
    split_sine,
    split_cosine,
    /// Continues values on `size` cells to a whole period.
    extend_sine,
    extend_cosine,
    /// The first `size` of the `moves` set their slots, and the others add to theirs.
    move,
  };
  Kind kind = Kind::butterflies;
  std::ptrdiff_t first = 0;
  std::ptrdiff_t size = 0;
  std::vector<Phase> phases{};
  int radix = 0;
  std::ptrdiff_t span = 0;     ///< the length of the transforms that this stage divides
  std::vector<Phase> roots{};  ///< of unity, for an odd radix
  std::vector<std::ptrdiff_t> pairs{};
  std::vector<Move> moves{};
};

/// A transform of lines, as sweeps between loading and storing.
struct LaneProgram {
  std::vector<Port> inputs;
  std::vector<Sweep> sweeps;
  std::vector<Port> outputs;
  std::ptrdiff_t slots = 0;
  std::ptrdiff_t spare_slots = 0;  ///< after those, for convolutions
};

/// `scratch` is aligned to a cache line and has room for all the program's slots.
void run_lanes(const LaneProgram& program, Width width, Lines<const double> in, Lines<double> out,
               std::ptrdiff_t count, double* scratch);

}  // namespace tarry::phi
