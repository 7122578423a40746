#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "steppers/noise/brownian.hpp"
#include "steppers/noise/correlated_field.hpp"
#include "system/system.hpp"

namespace tarry {

/// The term σ ΔW of each step, for a system with noise.
class Kicks {
 public:
  /// Collective. The arguments must outlive it.
  Kicks(const System& system, const NoisePath& path);

  /// Its memory, as a multiple of one state. @throws InputError if it cannot be made.
  static double work_states(const System& system);

  /// Turns σ at each entry into σ ΔW, with zeros at the Dirichlet entries. It does not communicate.
  void scale(double from, double to, std::span<double> factors);

 private:
  /// ΔW of one component, at each point.
  void draw(std::size_t component, std::span<double> out);

  const StateLayout& layout_;
  const Noise& noise_;
  const NoisePath& path_;
  BrownianStep motions_;
  std::vector<std::int64_t> numbers_;
  std::vector<double> spreads_;               ///< of white noise: one over the root of a volume
  std::map<double, CorrelatedField> fields_;  ///< by length
  std::vector<double> real_;
  std::vector<double> imaginary_;
};

}  // namespace tarry
