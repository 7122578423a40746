#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <string>

#include "steppers/stepper.hpp"

namespace tarry {

/// A value of `-ts_type`.
struct Method {
  enum class Steps : std::uint8_t { fixed, adaptive, either };

  std::string name;
  std::string title;
  int least_order = 1;
  int most_order = 1;
  int fixed_order = 1;  ///< for fixed steps, if none is asked for
  Steps steps = Steps::either;
  std::function<std::unique_ptr<Stepper>(const StepperSetup&)> make{};
  bool uses_structure = false;  ///< whether it gains from a structure in A
  bool is_petsc = false;        ///< then PETSc starts it, and its own options may change its order
  bool serves_algebraic = false;
};

/// Every method. The list feeds `-ts_type`, the help text and the test of orders.
const std::deque<Method>& methods();
/// Null if there is none of that name.
const Method* find_method(std::string_view name);
void add_method(Method method);

}  // namespace tarry
