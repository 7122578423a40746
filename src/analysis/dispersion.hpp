#pragma once

// The local dispersion relation: the roots of plane waves in a medium that is everywhere as it is
// at one point.

#include <array>
#include <complex>
#include <optional>
#include <vector>

namespace tarry {

/// The rate of the unknown `row` gains `value` times a derivative of the unknown `column`, as that
/// was `delay` ago and `shift` away.
struct LocalTerm {
  int row = 0;
  int column = 0;
  std::array<int, 3> derivatives{};  ///< along each axis
  double value = 0;
  double delay = 0;
  std::array<double, 3> shift{};
  int nodes = 1;  ///< of the quadrature that it is one node of
};

struct Wave {
  double number = 0;
  std::complex<double> root;
  double rounding = 0;      ///< of the root
  bool is_endless = false;  ///< the growth rises on to the shortest waves
};

/// Which waves are of interest.
struct WaveSearch {
  std::array<double, 3> direction{};  ///< of length 1
  double lowest = 0;                  ///< the wave number that spans the domain
  double held = 0;                    ///< the largest that needs no look
  bool meets_sides = false;
  double level = 0;              ///< the real part to exceed
  double tolerance = 0;          ///< as a part of a root's modulus
  double least_rate = 0;         ///< no modulus counts as less
  std::vector<int> algebraic{};  ///< the unknowns whose terms add up to zero, ascending
};

/// The highest peak of the growth rate beyond `held`, if it is above the level. Where the growth
/// only falls, longer waves show all that shorter ones would, so that gives nothing. An endless
/// rise counts only if no other peak does.
std::optional<Wave> find_peak_of_growth(const std::vector<LocalTerm>& terms, int unknowns,
                                        const WaveSearch& search);

}  // namespace tarry
