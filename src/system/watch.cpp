#include "system/watch.hpp"

namespace tarry {

bool drifts_converge(double below, double above, double noise) {
  constexpr double least_ratio = 1e-4;
  return below > noise - least_ratio * above && -above > noise + least_ratio * below && below > 0;
}

}  // namespace tarry
