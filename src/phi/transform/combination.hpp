#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "algebra/lanes.hpp"
#include "phi/engine.hpp"

namespace tarry::phi {

class NewtonSeries;

/// The arguments of `PhiEngine::apply`, with the zero weights at either end of a term left out.
struct Combination {
  struct Term {
    const double* weights;
    const double* modes;
    int lowest;
    int highest;
    double extrapolation = 0;

    [[nodiscard]] double factor(const double* phi) const {
      double sum = 0;
      // The early exit keeps this short sum from being vectorised, which would only slow it.
      for (int j = highest;; --j) {
        sum += weights[j] * phi[j];
        if (j == lowest) return sum;
      }
    }
  };
  std::vector<Term> terms;
  /// The same terms in Newton's form, in which a mode may leave out the last. May be null.
  const NewtonSeries* series = nullptr;
  /// If not null, `out` is only the correction that these modes bring.
  const double* newest = nullptr;
  int highest = 0;
  const double* base = nullptr;
  double* out = nullptr;
  // For a prediction, whose correction is then offset + gain * newest, mode by mode.
  Term corrector{};
  double* gain = nullptr;
  double* offset = nullptr;

  /// Turns a prediction into its correction alone, which goes to `work`. It needs a `series`.
  void keep_correction();
  void assign(std::span<const PhiTerm> all, const double* new_base, double* new_out);
  /// The prediction goes to `newest`, the gain to `work` and the offset to `corrected`.
  void assign(const PhiCorrection& step);
};

/// Forms the `count` modes from `first` on, whose z = h lambda and exp(z) are given.
void combine_modes(const Combination& combination, std::size_t first, std::size_t count,
                   const double* z, const double* exp_z, Width width);

/// Forms one mode, with the least overhead.
void combine_mode(const Combination& combination, std::size_t mode, double z);

}  // namespace tarry::phi
