#pragma once

namespace tarry {

/// A number with its rate of change, so that one formula gives a value and its derivative.
struct Dual {
  double value = 0;
  double change = 0;

  Dual() = default;
  // NOLINTNEXTLINE(google-explicit-constructor): a number is one that does not change
  Dual(double at, double by = 0) : value(at), change(by) {}
};

inline Dual operator+(Dual a, Dual b) { return {a.value + b.value, a.change + b.change}; }
inline Dual operator-(Dual a, Dual b) { return {a.value - b.value, a.change - b.change}; }
inline Dual operator*(double a, Dual b) { return {a * b.value, a * b.change}; }
inline Dual operator*(Dual a, Dual b) {
  return {a.value * b.value, a.change * b.value + a.value * b.change};
}
inline Dual operator/(Dual a, Dual b) {
  const double ratio = a.value / b.value;
  return {ratio, (a.change - ratio * b.change) / b.value};
}

inline double value_of(double a) { return a; }
inline double value_of(Dual a) { return a.value; }

template <class Number>
Number larger(Number a, Number b) {
  return value_of(b) > value_of(a) ? b : a;
}
template <class Number>
Number smaller(Number a, Number b) {
  return value_of(b) < value_of(a) ? b : a;
}

}  // namespace tarry
