#include "steppers/registry.hpp"

#include <algorithm>

#include <tarry/options.hpp>

#include "steppers/explicit/dp5.hpp"
#include "steppers/explicit/hb.hpp"
#include "steppers/exponential/expadams.hpp"
#include "steppers/exponential/rosenbrock.hpp"
#include "steppers/implicit/imexbdf.hpp"
#include "steppers/implicit/oneleg.hpp"
#include "steppers/implicit/vbdf.hpp"
#include "steppers/noise/maruyama.hpp"
#include "steppers/petsc/ts_stepper.hpp"

namespace tarry {
namespace {

// Listed here because a linker drops a method that registers itself and is never named.
std::deque<Method> built_in() {
  using enum Method::Steps;
  // The name, the title, then the least order, the most, and the one for fixed steps.
  std::deque<Method> all{
      {"expadams", "exponential Adams", 1, 7, 4, either, make_exponential_adams,
       /*uses_structure=*/true},
      {"exprosenbrock", "exponential Rosenbrock", 2, 7, 4, either, make_rosenbrock},
      {"imexbdf", "IMEX BDF", 1, 3, 2, fixed, make_imex_bdf},
      {"oneleg", "one-leg", 1, 2, 2, fixed, make_one_leg},
      {"vbdf", "implicit BDF of variable order", 1, 5, 5, adaptive, make_variable_bdf},
      {"hb", "Hermite-Birkhoff", 5, 15, 5, either, make_hermite_birkhoff},
      {"dp5", "Dormand-Prince 5(4)", 5, 5, 5, either, make_dormand_prince},
      {"adams", "Adams-Bashforth", 1, 4, 4, fixed, make_classical_adams},
      {"maruyama", "exponential Euler-Maruyama, for noise", 1, 1, 1, fixed, make_maruyama},
  };
  // These two would take the Jacobian for that of an equation with no algebraic lines.
  for (Method& method : all)
    method.serves_algebraic = method.name != "exprosenbrock" && method.name != "oneleg";
  for (Method& method : petsc_methods()) all.push_back(std::move(method));
  return all;
}

std::deque<Method>& registry() {
  static std::deque<Method> all = built_in();
  return all;
}

}  // namespace

const std::deque<Method>& methods() { return registry(); }

std::vector<MethodInfo> available_methods() {
  std::vector<MethodInfo> all;
  for (const Method& method : methods()) {
    all.push_back({method.name, method.title, method.least_order, method.most_order,
                   method.steps == Method::Steps::fixed});
  }
  return all;
}

const Method* find_method(std::string_view name) {
  const auto found = std::ranges::find(methods(), name, &Method::name);
  return found == methods().end() ? nullptr : &*found;
}

void add_method(Method method) { registry().push_back(std::move(method)); }

}  // namespace tarry
