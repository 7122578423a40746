#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "algebra/lanes.hpp"
#include "core/array.hpp"

namespace tarry::phi {

enum class Direction { to_modes, to_state };

/// Entry i of line l lies at data[i * step + l * gap].
template <class T>
struct Lines {
  T* data = nullptr;
  std::ptrdiff_t step = 1;
  std::ptrdiff_t gap = 0;
  /// How far on the lines of the next call begin, so that they can be fetched. Zero if unknown.
  std::ptrdiff_t onward = 0;
};

/// Changes lines between values at the free points and coefficients of the eigenvectors of the
/// second difference. The two directions are each other's inverse.
class LineTransform {
 public:
  virtual ~LineTransform() = default;
  /// `out` is either the same lines as `in` or apart from them.
  virtual void run(Direction direction, Lines<const double> in, Lines<double> out,
                   std::ptrdiff_t count) = 0;
};

/// The eigenvectors on N cells, by the frequency theta of mode k = 0, 1, ...
enum class Wave {
  sine,     ///< Dirichlet at both ends: N - 1 points, theta = (k + 1) pi / N
  cosine,   ///< Neumann at both ends: N + 1 points, theta = k pi / N
  quarter,  ///< Neumann, then Dirichlet: N points, theta = (k + 1/2) pi / N
  hartley,  ///< periodic: N points, theta = 2 k pi / N
};

/// A trigonometric transform. All implementations give the same coefficients.
struct WaveShape {
  Wave wave = Wave::sine;
  std::ptrdiff_t cells = 0;
  bool mirrored = false;  ///< the points are taken in reverse: Dirichlet, then Neumann
};

/// Transforms many lines side by side in SIMD lanes. It takes at most one large prime factor.
bool suits_lanes(std::ptrdiff_t cells);
std::unique_ptr<LineTransform> make_lane_transform(const WaveShape& shape, Width width);

/// Transforms one long line at a time, folded into lanes.
bool suits_folding(const WaveShape& shape);
std::unique_ptr<LineTransform> make_folded_transform(const WaveShape& shape, Width width);

/// Transforms one line at a time, of any length.
std::unique_ptr<LineTransform> make_fftw_transform(const WaveShape& shape);

/// `vectors` holds one eigenvector after another, and they are orthonormal in `weights`.
std::unique_ptr<LineTransform> make_dense_transform(Array vectors, std::vector<double> weights,
                                                    Width width);

}  // namespace tarry::phi
