#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace tarry {

/// A linear part A with constant coefficients on a DMDA, for `Problem::describe_linear`:
///
///     (A u)_r = sum over the axes of diffusion * D u_r  -  decay * u_r  +  the couplings of row r
///
/// D u is (u[i-1] - 2 u[i] + u[i+1]) / spacing². Unless an axis is periodic, its first and last
/// points lie on the sides. What is given for an axis that the DMDA lacks is ignored.
struct LinearPart {
  enum class Side : std::uint8_t {
    periodic,   ///< exactly where the DMDA is periodic
    dirichlet,  ///< u is zero there, or what `Problem::set_dirichlet` gives
    neumann,    ///< the point beyond the side mirrors the one before it
  };

  struct Component {
    std::array<double, 3> diffusion{};  ///< along x, y and z
    double decay = 0;
    std::array<Side, 6> sides{};    ///< low x, high x, low y, high y, low z, high z
    std::array<double, 6> robin{};  ///< on a Neumann side, the outward slope is robin * u
  };

  /// Adds rate * u_column, and the sum over the axes of diffusion * D u_column, to (A u)_row.
  struct Coupling {
    std::size_t row = 0;
    std::size_t column = 0;
    double rate = 0;
    std::array<double, 3> diffusion{};
  };

  std::array<double, 3> spacing{};      ///< between neighbouring points, along x, y and z
  std::vector<Component> components{};  ///< one for each degree of freedom of the DMDA
  std::vector<Coupling> couplings{};
};

}  // namespace tarry
