#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/array.hpp"
#include "phi/engine.hpp"

namespace tarry {

/// In a basis where the operator is diagonal, a sum of phi-functions is one factor for each mode.
/// This keeps those factors while the step stays the same.
class PhiFactors {
 public:
  static constexpr std::size_t most = 12;

  /// Forgets all if `h` is another step.
  void begin(double h);
  /// As `PhiEngine::apply`. Returns false, and leaves `out` alone, if there is no room for the
  /// factors.
  bool apply(PhiEngine& engine, double tau, std::span<const PhiTerm> terms, std::span<double> out);

 private:
  struct Kept {
    double tau = 0;
    PerPhi weights{};
    Array factors;
  };
  /// The index of a term's factors in `kept_`, or `most`.
  std::size_t find(PhiEngine& engine, double tau, const PerPhi& weights);

  double h_ = 0;
  std::vector<Kept> kept_;
  std::size_t known_ = 0;  ///< the others only hold their memory
  std::vector<const double*> factors_;
};

}  // namespace tarry
