#pragma once

// Over a step h, a mode of A with z = hλ keeps the part φ₁(2z) of the variance that noise brings.
// So the noise is multiplied by the root of φ₁(2hA). That falls off as |z|^(-1/2), which no sum of
// φ-functions of hA does. But it is within 0.2% of a sum over the levels k = 0, 1, ... of
// φ-functions of hA / 16^k, and every engine can form those.

#include "phi/engine.hpp"

namespace tarry {

struct RootLevel {
  double part_of_step;
  PerPhi weights;
};

/// The levels that serve every z from 0 down to `-stiffness`.
int root_levels(double stiffness);
RootLevel root_level(int level);

}  // namespace tarry
