#include "expr/print.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "expr/precedence.hpp"

namespace tarry::expr {
namespace {

struct Text {
  std::string text;
  Level level = atom;

  [[nodiscard]] std::string at_least(int needed) const {
    return level >= needed ? text : "(" + text + ")";
  }
};

Text infix(const Text& a, std::string_view sign, const Text& b, Level level) {
  const int left = level == exponent || level == comparison ? level + 1 : level;
  return {fmt::format("{}{}{}", a.at_least(left), sign, b.at_least(level + 1)), level};
}

Text call(const Node& node, std::span<const Text> operands) {
  const auto function = std::ranges::find_if(
      functions(), [&](const Function& f) { return f.op == node.op && f.index == node.index; });
  std::string text = fmt::format("{}(", function->name);
  for (const Text& operand : operands) text += operand.text + ", ";
  text.replace(text.size() - 2, 2, ")");
  return {text};
}

using Texts = std::unordered_map<Id, Text>;

std::string arguments_of(const Graph& graph, const Node& leaf, const Texts& texts) {
  const Id time = leaf.time();
  const Id place = leaf.place();
  std::string text = (graph.reads(time, reads_time) ? "(" : "(t = ") + texts.at(time).text;
  for (int axis = 0; axis < 3 && place != Graph::zero; ++axis) {
    const Id coordinate = graph[place].operands[axis];
    const bool stays = graph[coordinate].op == Op::coordinate && graph[coordinate].index == axis;
    if (!stays && (axis == 0 || coordinate != Graph::zero))
      text += fmt::format(", {} = {}", "xyz"[axis], texts.at(coordinate).text);
  }
  return text + ")";
}

std::string variable_name(int index) { return index <= 0 ? "s" : fmt::format("s{}", index + 1); }

constexpr std::string_view second_names = "pqr";

/// `pattern` takes the name of an axis, and that of the second point on it.
std::string named_axes(int bits, std::string_view pattern) {
  std::vector<std::string> parts;
  for (int axis = 0; axis < 3; ++axis) {
    if ((bits >> axis & 1) != 0)
      parts.push_back(fmt::format(fmt::runtime(pattern), "xyz"[axis], second_names[axis]));
  }
  return fmt::format("{}", fmt::join(parts, ", "));
}

Text at_second_point(const Node& field, const Text& own, int axes) {
  if (field.op == Op::coordinate) return {std::string(1, second_names[field.index])};
  const std::string place = named_axes(axes, "{0} = {1}");
  if (field.op == Op::unknown && field.value > 0)
    return {fmt::format("{}, {})", own.text.substr(0, own.text.size() - 1), place)};
  return {fmt::format("{}({})", own.at_least(atom), place)};
}

Text spell(const Graph& graph, const Node& node, const Texts& texts,
           const std::function<std::string(int)>& name_unknown) {
  std::vector<Text> of;
  for (const Id operand : node.inputs()) of.push_back(texts.at(operand));
  constexpr std::string_view axes = "xyz";
  switch (node.op) {
    case Op::constant:
      return {fmt::format("{}", graph.value(node)), graph.value(node) < 0 ? signed_term : atom};
    case Op::parameter:
      return {};  // Only the constant that holds its value is printed.
    case Op::time:
      return {"t"};
    case Op::coordinate:
      return {std::string(1, axes[node.index])};
    case Op::random:
      return {fmt::format("random({})", node.value)};
    case Op::variable:
      return {variable_name(node.index)};
    case Op::offset:
      if (node.value != 0) return {fmt::format("distance({})", second_names[node.index])};
      return {fmt::format("{} - {}", axes[node.index], second_names[node.index]), sum};
    case Op::pairs:
      return {fmt::format("integral({}, {})", of[0].text, named_axes(node.index, "{1} = {0}"))};
    case Op::second_point:
      return at_second_point(graph[node.operands[0]], of[0], node.index);
    case Op::quadrature:
      if (node.index < 0) return texts.at(node.integrand());
      return {fmt::format("integral({}, {}, 0, 1)", texts.at(node.integrand()).text,
                          variable_name(node.index))};
    case Op::table:
      return {fmt::format("samples({})", of[0].text)};
    case Op::unknown: {
      const std::string name = name_unknown(node.index) + (node.is_slope ? "'" : "");
      if (node.is_varying()) return {name + arguments_of(graph, node, texts)};
      return {name + (node.value == 0 ? "" : fmt::format("(t - {})", graph.value(node)))};
    }
    case Op::negate:
      return {"-" + of[0].at_least(exponent), signed_term};
    case Op::logical_not:
      return {"not " + of[0].at_least(negation), negation};
    case Op::add:
      return infix(of[0], " + ", of[1], sum);
    case Op::subtract:
      return infix(of[0], " - ", of[1], sum);
    case Op::multiply:
      return infix(of[0], "*", of[1], product);
    case Op::divide:
      return infix(of[0], "/", of[1], product);
    case Op::power:
      return infix(of[0], "^", of[1], exponent);
    case Op::less:
      return infix(of[0], " < ", of[1], comparison);
    case Op::less_equal:
      return infix(of[0], " <= ", of[1], comparison);
    case Op::equal:
      return infix(of[0], " == ", of[1], comparison);
    case Op::not_equal:
      return infix(of[0], " != ", of[1], comparison);
    case Op::logical_and:
      return infix(of[0], " and ", of[1], both);
    case Op::logical_or:
      return infix(of[0], " or ", of[1], either);
    case Op::flux:
      if (node.index == all_axes) {
        return {fmt::format("div({}*grad({}))", of[0].at_least(product), of[1].text)};
      }
      return {fmt::format("d{0}({1}*d{0}({2}))", axes[node.index], of[0].at_least(product),
                          of[1].text)};
    case Op::place:
      return {};
    case Op::inflow:
      return {fmt::format("inflow({})", of[0].text)};
    case Op::influence:
      return {fmt::format("influence({})", of[0].text)};
    case Op::where:
      return {fmt::format("where({} = 0)", of[0].text)};
    case Op::filter:
      return {fmt::format("filter_{}({})", axes[node.index], of[0].text)};
    case Op::complex:
      return infix(of[0], " + 1i*", {of[1].at_least(product)}, sum);
    case Op::fallback:
    case Op::lumped:
    case Op::closed:
    case Op::outward:
    case Op::upwind:
    case Op::end_weighted:
      return of[0];
    case Op::probe:
      return {fmt::format("{} at ({})", of[0].at_least(atom),
                          fmt::join(graph.position(node.index), ", ")),
              either};
    default:
      return call(node, of);
  }
}

}  // namespace

std::string print(const Graph& graph, Id root, const std::function<std::string(int)>& name_unknown,
                  std::size_t limit) {
  Texts texts;
  for (const Id id : graph.all_below({&root, 1})) {
    Text text = spell(graph, graph[id], texts, name_unknown);
    // Shared parts can make the full text exponentially long.
    if (text.text.size() > limit) {
      std::size_t cut = limit;
      while (cut > 0 && (static_cast<unsigned char>(text.text[cut]) & 0xC0U) == 0x80U) --cut;
      text.text.replace(cut, std::string::npos, "...");
    }
    texts[id] = std::move(text);
  }
  return texts.at(root).text;
}

}  // namespace tarry::expr
