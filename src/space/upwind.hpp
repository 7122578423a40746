#pragma once

#include <cstdint>
#include <vector>

#include "algebra/dual.hpp"
#include "space/domain.hpp"

namespace tarry {

/// The form of a term k*dx(f) or k*div(f*grad(p)), in which f carries an unknown u along.
struct DriftForm {
  int axis = 0;  ///< negative for all
  bool has_potential = false;
  bool is_plain = false;       ///< f is u
  bool is_affine = false;      ///< df/du does not depend on u
  std::vector<bool> is_shut;   ///< by side
  std::vector<bool> is_fixed;  ///< by side: u has Dirichlet data
  double typical_unknown = 0;  ///< a size of u, beside which rounding can be told
};

/// The fields in such a term, or their changes.
struct Drift {
  /// Outward slopes by side, each with a value for each of `Domain::boundary`; or null.
  using Slopes = std::vector<const double*>;

  const double* flux = nullptr;  ///< f
  const double* unknown = nullptr;
  const double* speed = nullptr;  ///< df/du
  const double* potential = nullptr;
  const double* factor = nullptr;  ///< k, of which only the sign counts, and never the change
  Slopes flux_slopes;
  Slopes unknown_slopes;
  Slopes potential_slopes;
};

enum class Linearisation : std::uint8_t {
  exact,
  at_rest,      ///< with the scale of the limiter held, which would couple all points
  first_order,  ///< that of the plain upwind scheme, which reads only neighbours
};

/// The derivative in a drift, without its factor, from values that are taken upstream. All calls
/// are collective.
class Upwind {
 public:
  virtual ~Upwind() = default;

  virtual void apply(const Drift& at, double* out) = 0;
  virtual void vary(const Drift& at, const Drift& change, Linearisation kind, double* out) = 0;
  /// The largest cell Péclet number. It reads no slopes, and of the fields not f or u.
  [[nodiscard]] virtual double peclet(const Drift& at, const double* diffusion) = 0;
};

// What the schemes share.

/// A field, with its change if `Number` is `Dual`.
template <class Number>
Number entry(const double* field, const double* change, std::size_t i) {
  if constexpr (std::is_same_v<Number, Dual>) {
    return {field[i], change != nullptr ? change[i] : 0};
  } else {
    return field[i];
  }
}
inline double result_of(double number) { return number; }
inline double result_of(Dual number) { return number.change; }

/// What the differences of f and of u are multiplied by, so that those below 1 count as smooth.
/// Each goes by the range of its field, and is zero if that is uniform.
struct LimiterGains {
  Dual flux;
  Dual unknown;
};
/// Collective. `change` is null for a value.
LimiterGains limiter_gains(const Domain& domain, const DriftForm& form, const Drift& at,
                           const Drift* change, Linearisation kind);

/// The flux of Harten, Lax and van Leer at a face, between points with those speeds. `flux(side)`
/// and `unknown(side)` are the values there as seen from before (0) and after (1). `direction` is
/// 1 if a positive speed leads across the face, and -1 if back.
template <class Number, class Flux, class Unknown>
Number upwind_flux(double direction, Number speed_before, Number speed_after, Flux flux,
                   Unknown unknown) {
  const Number forth = larger(larger(Number(0), direction * speed_before), direction * speed_after);
  const Number back =
      smaller(smaller(Number(0), direction * speed_before), direction * speed_after);
  if (value_of(back) == 0) return value_of(forth) > 0 ? flux(0) : 0.5 * (flux(0) + flux(1));
  if (value_of(forth) == 0) return flux(1);
  const Number share = back / (back - forth);
  const Number before = flux(0);
  return before + share * (flux(1) - before - direction * forth * (unknown(1) - unknown(0)));
}

/// Raises `largest` to transport over diffusion, which is infinite where only the latter is zero.
inline void raise_peclet(double& largest, double transport, double diffusion) {
  if (transport > 0 && transport > largest * diffusion)
    largest = transport / larger(0.0, diffusion);
}

}  // namespace tarry
