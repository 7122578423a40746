#pragma once

#include <vector>

namespace tarry {

/// An element on [-1, 1] at the Gauss-Lobatto points of the weight (1 + x)^power. These are
/// Legendre's for the power 0, and the others suit an element that begins at a centre of symmetry.
struct LobattoElement {
  LobattoElement(int degree, int power);

  std::vector<double> points;
  std::vector<double> weights;  ///< of the quadrature, which is exact up to 2 * degree - 1
  std::vector<double> barycentric;
  std::vector<double> slopes;      ///< by rows: from values to the slopes at the same points
  std::vector<double> transposed;  ///< the same by columns
};

}  // namespace tarry
