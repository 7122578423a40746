#pragma once

// A first derivative on a periodic axis couples the Hartley modes k and N - k, as a product with
// i couples the two parts of a complex number.

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

#include "phi/lines/line_transform.hpp"
#include "phi/transform/box.hpp"

namespace tarry::phi {

/// The Hartley mode at a place, in an order in which k and N - k share an even place and the next.
/// Ranks that divide the axis at even places then each hold whole waves.
std::int64_t paired_mode(std::int64_t place, std::int64_t cells);

/// `hartley`, with its modes in that order. It must outlive the result.
std::unique_ptr<LineTransform> make_paired_transform(LineTransform& hartley, std::int64_t cells);

/// Turns a tile of Hartley modes into the amplitudes of complex waves, and back.
class Waves {
 public:
  /// Along each axis that `drifts`, `modes` has the Hartley mode at each place of the tile. Along
  /// the others only its size counts. `stride` is that of the places.
  Waves(const std::array<std::vector<std::int64_t>, 3>& modes, const std::array<bool, 3>& drifts,
        const Triple& cells, const Triple& stride);

  struct Wave {
    std::array<std::int32_t, 3> place;  ///< of its mode with the frequency up to N/2
    std::array<std::int8_t, 3> sense;   ///< in which it turns along each axis
  };
  [[nodiscard]] const std::vector<Wave>& all() const { return waves_; }

  /// The real parts come first, and the imaginary ones after them.
  void to_amplitudes(const double* modes, double* amplitudes) const;
  /// Adds to `modes`.
  void add_modes(const double* amplitudes, double* modes) const;

 private:
  /// A share of a mode in a part of an amplitude.
  struct Share {
    std::int32_t mode;
    float sign;  ///< zero where a mode has no partner
  };

  std::vector<Wave> waves_;
  std::size_t width_ = 1;  ///< the shares of each part
  std::vector<Share> shares_;
};

}  // namespace tarry::phi
