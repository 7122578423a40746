// Builds, and exits with 0, only if the compiler keeps checks for NaN and infinity.

#include <cmath>
#include <cstdlib>

#if defined(__FAST_MATH__) || __FINITE_MATH_ONLY__
#error "the compiler assumes that every number is finite"
#endif

// Some flags define neither macro, as Clang's -fno-honor-nans does not.
int main() {
  const double nan = std::strtod("nan", nullptr);
  const double infinity = std::strtod("inf", nullptr);
  return std::isnan(nan) && !std::isfinite(nan) && std::isinf(infinity) ? 0 : 1;
}
