#pragma once

#include <petscdm.h>

#include <array>
#include <cstddef>
#include <functional>
#include <memory>
#include <span>

namespace tarry {

/// The integral of K(x - p) f(p) over p on a DMDA, by the trapezoid rule and in N log N operations.
/// Unless an axis is periodic, its first and last points lie on the sides, and nothing lies beyond.
///
/// Every call is collective, and may stand in a right-hand side. Copies share their work space.
class Convolution {
 public:
  /// Takes x - p. Along a periodic axis that is the shortest way, and along one that the DMDA lacks
  /// it is zero. Half a period counts as positive.
  using Kernel = std::function<double(const std::array<double, 3>& offset)>;

  /// `spacing` is that between neighbouring points, along x, y and z.
  /// @throws InputError unless `dmda` is one, the spacing positive and the kernel finite.
  Convolution(DM dmda, const std::array<double, 3>& spacing, Kernel kernel);

  /// `f` and `out` have one value for each of this rank's points, and may be the same array.
  void apply(std::span<const double> f, std::span<double> out) const;
  /// The same for one component of a state or of a delayed value.
  void apply(std::span<const double> values, std::size_t component, std::span<double> out) const;

 private:
  struct Parts;
  std::shared_ptr<Parts> parts_;
};

}  // namespace tarry
