#pragma once

#include <complex>
#include <vector>

#include <tarry/stability.hpp>

namespace tarry {

struct System;

/// The boundary of the field of values of one explicit term.
struct Outline {
  double delay;
  int p;
  std::vector<std::complex<double>> points;
};

/// Collective. As the public function. `outlines`, if given, gets those of the best p.
StepBounds bound_steps(const System& equation, const char* prefix,
                       std::vector<Outline>* outlines = nullptr);

}  // namespace tarry
