#include "expr/complex.hpp"

#include <cmath>

namespace tarry::expr {
namespace {

/// Whole powers up to this are products, which are exact at zero and have no branch cut.
constexpr double most_factors = 64;

struct Pair {
  Id re;
  Id im;
};

class PairArithmetic {
 public:
  explicit PairArithmetic(Graph& graph) : g_(graph) {}

  [[nodiscard]] Pair parts(Id id) const { return {real_part(g_, id), imaginary_part(g_, id)}; }

  Pair product(Pair a, Pair b) {
    return {g_.subtract(g_.multiply(a.re, b.re), g_.multiply(a.im, b.im)),
            g_.add(g_.multiply(a.re, b.im), g_.multiply(a.im, b.re))};
  }

  Pair quotient(Pair a, Pair b) {
    if (b.im == Graph::zero) return {g_.divide(a.re, b.re), g_.divide(a.im, b.re)};
    return quotient(product(a, {b.re, minus(b.im)}), {squared_modulus(b), Graph::zero});
  }

  /// The slope of the root at zero is 0/0. The fallback makes it zero, as that of a real abs() is.
  Id modulus(Pair z) {
    const Id square = squared_modulus(z);
    const Id root = g_.make(Op::sqrt, square);
    return g_.reads(square, reads_changing) ? g_.make(Op::fallback, root, square) : root;
  }

  Id argument(Pair z) { return g_.make(Op::atan2, z.im, z.re); }

  Pair power(Pair z, Pair exponent) {
    if (exponent.im != Graph::zero) return exp(product(exponent, log(z)));
    const std::optional<double> n = g_.number(exponent.re);
    if (n && *n == std::floor(*n) && std::abs(*n) <= most_factors)
      return whole_power(z, static_cast<int>(*n));
    return polar(g_.make(Op::power, modulus(z), exponent.re),
                 g_.multiply(exponent.re, argument(z)));
  }

  std::optional<Pair> function(Op op, Pair z) {
    const auto term = [&](Op of_re, Op of_im) {
      return g_.multiply(g_.make(of_re, z.re), g_.make(of_im, z.im));
    };
    switch (op) {
      case Op::negate:
        return Pair{minus(z.re), minus(z.im)};
      case Op::exp:
        return exp(z);
      case Op::log:
        return log(z);
      case Op::sqrt:
        return polar(g_.make(Op::sqrt, modulus(z)), g_.scale(0.5, argument(z)));
      case Op::sin:
        return Pair{term(Op::sin, Op::cosh), term(Op::cos, Op::sinh)};
      case Op::cos:
        return Pair{term(Op::cos, Op::cosh), minus(term(Op::sin, Op::sinh))};
      case Op::sinh:
        return Pair{term(Op::sinh, Op::cos), term(Op::cosh, Op::sin)};
      case Op::cosh:
        return Pair{term(Op::cosh, Op::cos), term(Op::sinh, Op::sin)};
      case Op::tanh:
        return tanh(z);
      case Op::tan: {
        const Pair mirrored = tanh({z.im, z.re});
        return Pair{mirrored.im, mirrored.re};
      }
      default:
        return std::nullopt;
    }
  }

 private:
  Id minus(Id a) { return g_.make(Op::negate, a); }
  Id squared(Id a) { return g_.make(Op::power, a, g_.constant(2)); }
  Id squared_modulus(Pair z) { return g_.add(squared(z.re), squared(z.im)); }

  Pair polar(Id radius, Id angle) {
    return {g_.multiply(radius, g_.make(Op::cos, angle)),
            g_.multiply(radius, g_.make(Op::sin, angle))};
  }

  Pair exp(Pair z) { return polar(g_.make(Op::exp, z.re), z.im); }
  Pair log(Pair z) { return {g_.make(Op::log, modulus(z)), argument(z)}; }

  /// Divided through by cosh(2 re), so that it stays finite where that overflows.
  Pair tanh(Pair z) {
    const Id a = g_.scale(2, z.re);
    const Id b = g_.scale(2, z.im);
    const auto damped = [&](Op wave) { return g_.divide(g_.make(wave, b), g_.make(Op::cosh, a)); };
    return quotient({g_.make(Op::tanh, a), damped(Op::sin)},
                    {g_.add(Graph::one, damped(Op::cos)), Graph::zero});
  }

  Pair whole_power(Pair z, int n) {
    const Pair unit{Graph::one, Graph::zero};
    if (n <= 0) return n == 0 ? unit : quotient(unit, whole_power(z, -n));
    const Pair half = whole_power(z, n / 2);
    const Pair square{g_.subtract(squared(half.re), squared(half.im)),
                      g_.scale(2, g_.multiply(half.re, half.im))};
    return n % 2 == 0 ? square : product(square, z);
  }

  Graph& g_;
};

/// An even power of a modulus needs no root.
Id real_power(Graph& graph, Id base, Id exponent) {
  const auto [root, square, unused] = graph[base].operands;
  const bool is_modulus = graph[base].op == Op::fallback && graph[root].op == Op::sqrt &&
                          graph[root].operands[0] == square;
  if (!is_modulus || std::fmod(graph.number(exponent).value_or(1), 2) != 0)
    return graph.make(Op::power, base, exponent);
  return graph.make(Op::power, square, graph.scale(0.5, exponent));
}

}  // namespace

Id on_parts(Graph& graph, Id id, const std::function<Id(Id)>& map) {
  if (!is_complex(graph, id)) return map(id);
  const Id re = map(real_part(graph, id));
  return graph.make(Op::complex, re, map(imaginary_part(graph, id)));
}

std::optional<Id> make_pointwise(Graph& graph, Op op, Id a, Id b, Id c) {
  if (!is_complex(graph, a) && !is_complex(graph, b) && !is_complex(graph, c))
    return op == Op::power ? real_power(graph, a, b) : graph.make(op, a, b, c);
  PairArithmetic pairs(graph);
  const Pair z = pairs.parts(a);
  const Pair w = pairs.parts(b);
  std::optional<Pair> result;
  switch (op) {
    case Op::abs:
      return pairs.modulus(z);
    case Op::add:
    case Op::subtract:
      result = {graph.make(op, z.re, w.re), graph.make(op, z.im, w.im)};
      break;
    case Op::multiply:
      result = pairs.product(z, w);
      break;
    case Op::divide:
      result = pairs.quotient(z, w);
      break;
    case Op::power:
      result = pairs.power(z, w);
      break;
    case Op::select:
      if (is_complex(graph, a)) return std::nullopt;
      result = {graph.make(op, a, w.re, real_part(graph, c)),
                graph.make(op, a, w.im, imaginary_part(graph, c))};
      break;
    default:
      result = pairs.function(op, z);
  }
  if (!result) return std::nullopt;
  return graph.make(Op::complex, result->re, result->im);
}

Id make_function(Graph& graph, ComplexFunction function, Id id) {
  const Id re = real_part(graph, id);
  const Id im = imaginary_part(graph, id);
  if (function == ComplexFunction::real) return re;
  if (function == ComplexFunction::imag) return im;
  if (function == ComplexFunction::arg) return PairArithmetic(graph).argument({re, im});
  return is_complex(graph, id) ? graph.make(Op::complex, re, graph.make(Op::negate, im)) : id;
}

}  // namespace tarry::expr
