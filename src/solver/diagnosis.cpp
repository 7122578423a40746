#include "solver/diagnosis.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <tuple>

#include "core/infinity.hpp"

namespace tarry {
namespace {

constexpr double absent = -infinity;
/// Even a logarithm grows by this factor while it races towards its pole.
constexpr double growth_of_a_blow_up = 1.3;

/// The text of the rank with the highest score, unless every score is `absent`.
std::optional<std::string> best_of(const Comm& comm, double score, std::string text) {
  const double best = comm.max(score);
  if (best == absent) return std::nullopt;
  comm.broadcast(text, comm.first_rank_with(score == best));
  return text;
}

/// Within one evaluation the arguments come first, then the state, then g.
double moment_of(const Faults::Fault& fault) {
  using enum Faults::Fault::Kind;
  constexpr std::array order{argument, missing_data, state, rhs};
  return static_cast<double>(fault.evaluation * std::ssize(order) +
                             (std::ranges::find(order, fault.kind) - order.begin()));
}

}  // namespace

std::optional<Faults::Fault> describe_fault(const Evaluator& evaluator) {
  using Kind = Faults::Fault::Kind;
  const System& system = evaluator.system();
  Faults::Fault fault = evaluator.faults().first().value_or(Faults::Fault{});
  const bool is_here = evaluator.faults().first().has_value();
  if (is_here && fault.text.empty()) {
    fault.text = fmt::format("{}{} is infinite or undefined at t = {:.9g}",
                             fault.kind == Kind::rhs ? "the right-hand side for " : "",
                             system.layout.name_entry(fault.entry), fault.t);
  }
  // The kind travels as the text's first byte.
  const auto text = best_of(system.comm, is_here ? -moment_of(fault) : absent,
                            static_cast<char>(fault.kind) + fault.text);
  if (!text) return std::nullopt;
  fault.kind = static_cast<Kind>(text->front());
  fault.text = text->substr(1);
  return fault;
}

SolveError fault_error(const Evaluator& evaluator, double reached) {
  const auto fault = describe_fault(evaluator);
  if (fault && fault->kind >= Faults::Fault::Kind::argument) return SolveError{fault->text};
  return SolveError{fmt::format("the solution stops being finite after t = {:.9g}: {}", reached,
                                fault ? fault->text : "it overflows")};
}

SolveError stalled_error(const Evaluator& evaluator, Step& step) {
  const System& system = evaluator.system();
  const auto u = step.u();
  const Array& tried = step.node(0).values;
  double fastest = absent;
  std::size_t entry = 0;
  for (std::size_t i = 0; i < u.size(); ++i) {
    const double change = std::abs(tried[i] - u[i]) * step.norm().weights()[i];
    if (change > fastest) std::tie(fastest, entry) = std::pair{change, i};
  }
  std::string text;
  if (!u.empty()) {
    // What is at its largest, and still speeding outwards, has no other way to go.
    const Scale& scale = step.norm().scales()[system.layout.unknown_of(entry)];
    const auto speed = [&](std::size_t back) {
      const History::Node& to = step.node(back);
      const History::Node& from = step.node(back + 1);
      return (std::abs(to.values[entry]) - std::abs(from.values[entry])) / (to.t - from.t);
    };
    const bool blows_up = scale.size() >= scale.peak() && step.nodes(4) == 4 && speed(2) > 0 &&
                          speed(1) > speed(2) &&
                          scale.peak() > growth_of_a_blow_up * scale.calm_peak();
    text = fmt::format(
        "the solution {} at t = {:.12g}: {} is {:.3g} there and changes too fast for the shortest "
        "step",
        blows_up ? "blows up" : "cannot be followed", step.t(), system.layout.name_entry(entry),
        u[entry]);
  }
  return SolveError{
      best_of(system.comm, fastest, text)
          .value_or(fmt::format("the solution cannot be followed at t = {:.12g}", step.t()))};
}

}  // namespace tarry
