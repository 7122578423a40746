#include <fmt/format.h>

#include "results/formats.hpp"

namespace tarry::results {
namespace {

template <class Number>
std::string number_or_empty(std::optional<Number> value) {
  return value ? fmt::format("{}", *value) : "";
}

}  // namespace

std::string convergence_csv(const ConvergenceResult& result) {
  std::string table =
      fmt::format("dt,cells,steps,error,order,seconds{}\n", result.is_of_roots ? ",re,im" : "");
  for (const ConvergenceResult::Level& level : result.levels) {
    table += fmt::format("{},{},{},{},{},{}", number_or_empty(level.dt),
                         number_or_empty(level.cells), level.steps, number_or_empty(level.error),
                         number_or_empty(level.order), level.seconds);
    table += level.root ? fmt::format(",{},{}\n", level.root->real(), level.root->imag()) : "\n";
  }
  return table;
}

std::string roots_csv(const RootsSummary& summary) {
  std::string table = "mode,re,im,residual,multiplicity,neutral\n";
  int mode = 0;
  for (const auto* list : {&summary.roots, &summary.neutral}) {
    for (const Root& root : *list) {
      table += fmt::format("{},{},{},{},{},{}\n", ++mode, root.value.real(), root.value.imag(),
                           root.residual, root.multiplicity, list == &summary.neutral);
    }
  }
  return table;
}

}  // namespace tarry::results
