// Properties of random expressions, from their text to their values.

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "expr/derivative.hpp"
#include "expr/tape.hpp"
#include "model/scope.hpp"
#include "model/toml.hpp"

namespace tarry::model {
namespace {

using expr::Id;
using expr::Op;

/// t, x, u, v and u(t - 1).
using Point = std::array<double, 5>;

/// How tightly a text binds, as the manual says.
enum Level : int { either, both, negation, comparison, sum, product, signed_term, power, atom };

/// A text, and its meaning in C++, which owes nothing to the code under test.
struct Sample {
  std::string text;
  Level level;
  std::function<double(const Point&)> value;
};

struct Form {
  const char* pattern;
  Level level;
  std::array<Level, 3> needed;  ///< of its operands, or they get parentheses
  double (*value)(double a, double b, double c);
};

// Arguments stay within each function's domain, and 0.137 keeps them off its jumps.
#define OF(value)                                                                                 \
  []([[maybe_unused]] double a, [[maybe_unused]] double b, [[maybe_unused]] double c) -> double { \
    return value;                                                                                 \
  }
const std::vector<Form> forms{
    {"{0} + {1}", sum, {sum, product}, OF(a + b)},
    {"{0} - {1}", sum, {sum, product}, OF(a - b)},
    {"{0}\n − {1}", sum, {sum, product}, OF(a - b)},
    {"{0}*{1}", product, {product, signed_term}, OF(a* b)},
    {"{0}·{1}", product, {product, signed_term}, OF(a* b)},
    {"{0}/(2 + sin({1}))*{2}",
     product,
     {product, either, signed_term},
     OF(a / (2 + std::sin(b)) * c)},
    {"-{0}", signed_term, {signed_term}, OF(-a)},
    {"{0}^2", power, {atom}, OF(a* a)},
    {"{0}**3", power, {atom}, OF(a* a* a)},
    {"(2 + cos({0}))^-5", power, {}, OF(std::pow(2 + std::cos(a), -5))},
    {"(2 + cos({0}))^1.5^sin({1})",
     power,
     {},
     OF(std::pow(2 + std::cos(a), std::pow(1.5, std::sin(b))))},
    {"tan(atan({0})/2)", atom, {}, OF(std::tan(std::atan(a) / 2))},
    {"asin(tanh({0})/2)", atom, {}, OF(std::asin(std::tanh(a) / 2))},
    {"acos(erf({0})/2)", atom, {}, OF(std::acos(std::erf(a) / 2))},
    {"atan2({0}, exp(sin({1})))", atom, {}, OF(std::atan2(a, std::exp(std::sin(b))))},
    {"sinh(sin({0}))", atom, {}, OF(std::sinh(std::sin(a)))},
    {"cosh(sin({0}))", atom, {}, OF(std::cosh(std::sin(a)))},
    {"log(1 + {0}^2)", atom, {atom}, OF(std::log(1 + a * a))},
    {"ln(2 + sin({0}))", atom, {}, OF(std::log(2 + std::sin(a)))},
    {"log10(1 + {0}^2)", atom, {atom}, OF(std::log10(1 + a * a))},
    {"sqrt(1 + {0}^2)", atom, {atom}, OF(std::hypot(1, a))},
    {"abs({0} + 0.137)", atom, {sum}, OF(std::abs(a + 0.137))},
    {"sign({0} + 0.137)", atom, {sum}, OF(std::copysign(1, a + 0.137))},
    {"floor({0} + 0.137)", atom, {sum}, OF(std::floor(a + 0.137))},
    {"heaviside({0} + 0.137)", atom, {sum}, OF(a + 0.137 >= 0)},
    {"min({0} + 0.137, {1})", atom, {sum}, OF(std::min(a + 0.137, b))},
    {"max({0} + 0.137, {1})", atom, {sum}, OF(std::max(a + 0.137, b))},
    {"mod({0}^2 + 0.137, 2 + sin({1}))",
     atom,
     {atom},
     OF(std::fmod(a* a + 0.137, 2 + std::sin(b)))},
    {"{0} + 0.137 < {1}", comparison, {sum, sum}, OF(a + 0.137 < b)},
    {"{0} + 0.137 > {1}", comparison, {sum, sum}, OF(a + 0.137 > b)},
    {"({0} > 0.137) >= ({1} > 0.137)", comparison, {sum, sum}, OF((a > 0.137) >= (b > 0.137))},
    {"({0} > 0.137) <= ({1} > 0.137)", comparison, {sum, sum}, OF((a > 0.137) <= (b > 0.137))},
    {"({0} > 0.137) == ({1} > 0.137)", comparison, {sum, sum}, OF((a > 0.137) == (b > 0.137))},
    {"({0} > 0.137) != ({1} > 0.137)", comparison, {sum, sum}, OF((a > 0.137) != (b > 0.137))},
    {"{0} > 0.137 or not {1} > 0.137 and {2} > 0.137",
     either,
     {sum, sum, sum},
     OF(a > 0.137 || (b <= 0.137 && c > 0.137))},
    {"if({0} > 0.137, {1}, {2})", atom, {sum}, OF(a > 0.137 ? b : c)},
    {"if({0} > 0.137, sqrt({0}), {1})", atom, {sum}, OF(a > 0.137 ? std::sqrt(a) : b)},
};
#undef OF

Sample random_sample(std::mt19937& random, int depth) {
  if (depth == 0 || random() % 8 == 0) {
    constexpr std::array names{"t", "x", "u", "v", "u(t - 1)", "0", "1", ".5", "25e-1"};
    const std::size_t which = random() % names.size();
    return {names[which], atom, [which](const Point& point) {
              return which < point.size() ? point[which]
                                          : std::array{0.0, 1.0, 0.5, 2.5}[which - point.size()];
            }};
  }
  const Form& form = forms[random() % forms.size()];
  std::array<Sample, 3> of;
  for (std::size_t i = 0; i < of.size(); ++i) {
    of[i] = random_sample(random, depth - 1);
    if (of[i].level < form.needed[i]) of[i].text = '(' + of[i].text + ')';
  }
  return {fmt::format(fmt::runtime(form.pattern), of[0].text, of[1].text, of[2].text), form.level,
          [&form, of](const Point& point) {
            return form.value(of[0].value(point), of[1].value(point), of[2].value(point));
          }};
}

class Language : public testing::Test {
 protected:
  Language() {
    model_.box.dimension = 1;
    model_.box.periodic[0] = true;
    scope_.emplace(model_, document_, Use::derivatives);
    for (Point& point : points_) {
      for (double& value : point) value = std::ldexp(static_cast<double>(random_()), -30) - 2;
      point[0] = 0.4;
    }
  }

  Id read(const std::string& text) { return scope_->formula(text_value(text)).id; }

  /// At the first `count` points. The leaves of a variation read `direction`.
  std::vector<double> run(Id root, std::size_t count, const Point& direction = {}) {
    expr::Tape tape(model_.graph, {&root, 1});
    const std::vector<Point> directions(count, direction);
    std::vector<expr::Source> sources;
    for (const Id input : tape.inputs()) {
      const expr::Node leaf = model_.graph[input];
      const std::size_t which = leaf.op == Op::time         ? 0
                                : leaf.op == Op::coordinate ? 1
                                : leaf.value > 0            ? 4
                                                            : 2 + leaf.index;
      const Point& first = leaf.role == expr::Role::value ? points_[0] : directions[0];
      sources.push_back({&first[which], first.size()});
    }
    std::vector<double> values(count);
    tape.run(sources, std::array{expr::Target{values.data()}}, count);
    return values;
  }

  std::mt19937 random_{1};
  std::vector<Point> points_{300};
  Value document_ = parse_toml("[equations]\nu = 0\nv = 0", "test");
  Model model_;
  std::optional<Scope> scope_;
};

TEST_F(Language, TheBlockEvaluatorGivesWhatTheTextMeans) {
  for (int trial = 0; trial < 500; ++trial) {
    const Sample sample = random_sample(random_, 3);
    const std::vector<double> values = run(read(sample.text), points_.size());
    for (const std::size_t i : {0, 7, 100, 255, 256, 299}) {
      const double wanted = sample.value(points_[i]);
      ASSERT_NEAR(values[i], wanted, 1e-11 * (1 + std::abs(wanted))) << sample.text;
    }
  }
}

TEST_F(Language, DerivativesByTimeAndByTheUnknownsAgreeWithDifferences) {
  constexpr double h = 1e-6;
  int nonzero = 0;
  for (int trial = 0; trial < 1000; ++trial) {
    const Sample sample = random_sample(random_, 3);
    const Id root = read(sample.text);
    const auto compare = [&](Id derivative, const Point& direction) {
      const std::vector<double> slopes = run(derivative, 3, direction);
      for (std::size_t i = 0; i < slopes.size(); ++i) {
        const auto at = [&](double step) {
          Point point = points_[i];
          for (std::size_t k = 0; k < point.size(); ++k) point[k] += step * direction[k];
          return sample.value(point);
        };
        const double wanted = (at(h) - at(-h)) / (2 * h);
        EXPECT_NEAR(slopes[i], wanted, 1e-6 * (1 + std::abs(wanted))) << sample.text;
        nonzero += wanted != 0 ? 1 : 0;
      }
    };
    compare(expr::time_derivative(model_.graph, root), {1, 0, 0, 0, 0});
    compare(expr::variation(model_.graph, root, expr::Role::tangent), {0, 0, 0.3, -1, 0.7});
    compare(expr::variation(model_.graph, root, expr::Role::direction), {1, 0, -0.6, 0.2, 1});
  }
  EXPECT_GT(nonzero, 1500);
}

TEST_F(Language, WhatIsPrintedReadsBackAsTheSameNode) {
  constexpr std::array surroundings{"{0}",
                                    "{0}",
                                    "lap({0})",
                                    "dx({0}) - 1",
                                    "div(({1})*grad({0}))",
                                    "mean({0})*maximum({1})",
                                    "u(t - 2 - sin({0}))",
                                    "v(t = sin({0}) - 9)",
                                    "u(t - 1, x = x + sin({0}))",
                                    "random(3)^({0})"};
  for (int trial = 0; trial < 600; ++trial) {
    const std::string text =
        fmt::format(fmt::runtime(surroundings[trial % surroundings.size()]),
                    random_sample(random_, 3).text, random_sample(random_, 2).text);
    const Id root = read(text);
    const std::string printed = model_.spell(root, 100000);
    ASSERT_EQ(read(printed), root) << text << "\nis printed as\n" << printed;
  }
}

}  // namespace
}  // namespace tarry::model
