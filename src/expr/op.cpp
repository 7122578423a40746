#include "expr/op.hpp"

#include <algorithm>
#include <array>

#include "expr/pointwise.hpp"

namespace tarry::expr {
namespace {

bool is_reserved(const Function& function) {
  return !is_place(function.op) && function.op != Op::complex;
}

}  // namespace

std::span<const Function> functions() {
  static constexpr auto all = std::to_array<Function>({
      {"sin", Op::sin},
      {"cos", Op::cos},
      {"tan", Op::tan},
      {"asin", Op::asin},
      {"acos", Op::acos},
      {"atan", Op::atan},
      {"atan2", Op::atan2},
      {"sinh", Op::sinh},
      {"cosh", Op::cosh},
      {"tanh", Op::tanh},
      {"exp", Op::exp},
      {"log", Op::log},
      {"ln", Op::log},
      {"log10", Op::log10},
      {"sqrt", Op::sqrt},
      {"abs", Op::abs},
      {"sign", Op::sign},
      {"floor", Op::floor},
      {"erf", Op::erf},
      {"heaviside", Op::heaviside},
      {"min", Op::min},
      {"max", Op::max},
      {"mod", Op::mod},
      {"if", Op::select},
      {"random", Op::random},
      {"dx", Op::first, 0},
      {"dy", Op::first, 1},
      {"dz", Op::first, 2},
      {"dxx", Op::second, 0},
      {"dyy", Op::second, 1},
      {"dzz", Op::second, 2},
      {"lap", Op::second, all_axes},
      {"div", Op::flux, all_axes},
      {"grad", Op::gradient, all_axes},
      {"integral", Op::integral},
      {"mean", Op::mean},
      {"maximum", Op::maximum},
      {"minimum", Op::minimum},
      {"argmax", Op::argmax},
      {"argmin", Op::argmin},
      {"where", Op::where},
      {"real", Op::complex, static_cast<int>(ComplexFunction::real)},
      {"imag", Op::complex, static_cast<int>(ComplexFunction::imag)},
      {"arg", Op::complex, static_cast<int>(ComplexFunction::arg)},
      {"conj", Op::complex, static_cast<int>(ComplexFunction::conj)},
  });
  return all;
}

const Function* find_function(std::string_view name) {
  const auto found = std::ranges::find(functions(), name, &Function::name);
  return found != functions().end() && is_reserved(*found) ? &*found : nullptr;
}

const Function* find_unreserved_function(std::string_view name) {
  const auto found = std::ranges::find(functions(), name, &Function::name);
  return found != functions().end() && !is_reserved(*found) ? &*found : nullptr;
}

double evaluate(Op op, double a, double b, double c) {
  return with_formula(op, [=](auto formula) -> double { return formula(a, b, c); });
}

}  // namespace tarry::expr
