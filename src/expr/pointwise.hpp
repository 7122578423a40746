#pragma once

#include <cmath>
#include <limits>

#include "expr/op.hpp"

namespace tarry::expr {

inline constexpr double undefined = std::numeric_limits<double>::quiet_NaN();

/// 1 or 0, unless neither holds because an operand is undefined.
inline double truth(bool yes, bool no) {
  if (yes) return 1;
  return no ? 0 : undefined;
}

/// Calls `use` with the formula of a pointwise operation, as a function of three numbers, so that
/// each caller's loop is compiled once for each formula. No formula hides an undefined operand
/// that matters to its result.
template <class Use>
auto with_formula(Op op, Use&& use) {
  using D = double;
  // clang-format off
  switch (op) {
    case Op::negate: return use([](D a, D, D) { return -a; });
    case Op::logical_not: return use([](D a, D, D) { return truth(a == 0, std::abs(a) > 0); });
    case Op::sin: return use([](D a, D, D) { return std::sin(a); });
    case Op::cos: return use([](D a, D, D) { return std::cos(a); });
    case Op::tan: return use([](D a, D, D) { return std::tan(a); });
    case Op::asin: return use([](D a, D, D) { return std::asin(a); });
    case Op::acos: return use([](D a, D, D) { return std::acos(a); });
    case Op::atan: return use([](D a, D, D) { return std::atan(a); });
    case Op::sinh: return use([](D a, D, D) { return std::sinh(a); });
    case Op::cosh: return use([](D a, D, D) { return std::cosh(a); });
    case Op::tanh: return use([](D a, D, D) { return std::tanh(a); });
    case Op::exp: return use([](D a, D, D) { return std::exp(a); });
    case Op::log: return use([](D a, D, D) { return std::log(a); });
    case Op::log10: return use([](D a, D, D) { return std::log10(a); });
    case Op::sqrt: return use([](D a, D, D) { return std::sqrt(a); });
    case Op::abs: return use([](D a, D, D) { return std::abs(a); });
    case Op::sign: return use([](D a, D, D) { return a < 0 ? -1 : truth(a > 0, a == 0); });
    case Op::floor: return use([](D a, D, D) { return std::floor(a); });
    case Op::erf: return use([](D a, D, D) { return std::erf(a); });
    case Op::heaviside: return use([](D a, D, D) { return truth(a >= 0, a < 0); });
    case Op::add: return use([](D a, D b, D) { return a + b; });
    case Op::subtract: return use([](D a, D b, D) { return a - b; });
    case Op::multiply: return use([](D a, D b, D) { return a * b; });
    case Op::divide: return use([](D a, D b, D) { return a / b; });
    case Op::power: return use([](D a, D b, D) { return std::pow(a, b); });
    case Op::atan2: return use([](D a, D b, D) { return std::atan2(a, b); });
    case Op::min: return use([](D a, D b, D) { return a < b || std::isnan(a) ? a : b; });
    case Op::max: return use([](D a, D b, D) { return a > b || std::isnan(a) ? a : b; });
    case Op::mod: return use([](D a, D b, D) { return a - b * std::floor(a / b); });
    case Op::fallback: return use([](D a, D b, D) { return std::isfinite(a) ? a : b; });
    case Op::less: return use([](D a, D b, D) { return truth(a < b, a >= b); });
    case Op::less_equal: return use([](D a, D b, D) { return truth(a <= b, a > b); });
    case Op::equal: return use([](D a, D b, D) { return truth(a == b, std::islessgreater(a, b)); });
    case Op::not_equal: return use([](D a, D b, D) { return truth(std::islessgreater(a, b), a == b); });
    case Op::logical_and: return use([](D a, D b, D) {
      return truth(std::abs(a) > 0 && std::abs(b) > 0, a == 0 || b == 0); });
    case Op::logical_or: return use([](D a, D b, D) {
      return truth(std::abs(a) > 0 || std::abs(b) > 0, a == 0 && b == 0); });
    case Op::select: return use([](D a, D b, D c) {
      const D chosen = a != 0 ? b : c;
      return std::isnan(a) ? a : chosen; });
    default: return use([](D, D, D) { return undefined; });
  }
  // clang-format on
}

}  // namespace tarry::expr
