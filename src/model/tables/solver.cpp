#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "model/solver_keys.hpp"
#include "model/tables/tables.hpp"

namespace tarry::model {
namespace {

/// A one-leg scheme as a table or as two lists, spelt as its option wants it.
std::string read_coefficients(Scope& scope, const Value& scheme) {
  const auto pair = [&](const Value& rho, const Value& sigma) {
    std::array<std::vector<double>, 2> numbers;
    for (const Value& item : rho.list()) numbers[0].push_back(scope.number(item));
    for (const Value& item : sigma.list()) numbers[1].push_back(scope.number(item));
    return fmt::format("rho:{}:sigma:{}", fmt::join(numbers[0], ","), fmt::join(numbers[1], ","));
  };
  if (scheme.kind == Value::Kind::list && scheme.items.size() == 2 &&
      scheme.items[0].kind == Value::Kind::list)
    return pair(scheme.items[0], scheme.items[1]);
  if (scheme.kind == Value::Kind::table) {
    scheme.allow({"theta", "P", "Q", "rho", "sigma"});
    const auto has = [&](std::initializer_list<const char*> keys) {
      return scheme.items.size() == keys.size() && std::ranges::all_of(keys, [&](const char* key) {
               return scheme.find(key) != nullptr;
             });
    };
    if (has({"theta"})) return fmt::format("theta:{}", scope.number(scheme.items[0]));
    if (has({"P", "Q"}))
      return fmt::format("twostep:{},{}", scope.number(*scheme.find("P")),
                         scope.number(*scheme.find("Q")));
    if (has({"rho", "sigma"})) return pair(*scheme.find("rho"), *scheme.find("sigma"));
  }
  scheme.refuse(
      "must be a name, or { theta = .. }, { P = .., Q = .. } or { rho = [..], sigma = [..] }");
}

/// A table by unknown, or the same as its option spells it. A number may be an expression.
std::string read_absolute_tolerance(Scope& scope, const Value& atol) {
  if (atol.kind == Value::Kind::table) {
    std::vector<std::string> entries;
    for (const Value& entry : atol.items)
      entries.push_back(fmt::format("{}={}", entry.key, scope.number(entry)));
    return fmt::format("{}", fmt::join(entries, ","));
  }
  const std::size_t equals = atol.text.find('=');
  const bool is_list = equals != std::string::npos && atol.text.find('(') == std::string::npos;
  return is_list ? atol.text : fmt::format("{}", scope.number(atol));
}

}  // namespace

void read_solver(Model& model, Scope& scope, const Value& document) {
  const Value* solver = document.find("solver");
  if (solver == nullptr) return;
  std::vector<std::string> known{"options"};
  for (const SolverKey& key : solver_keys) known.emplace_back(key.name);
  solver->allow(known);
  for (const auto& [name, option, is_number] : solver_keys) {
    const Value* entry = solver->find(name);
    if (entry == nullptr) continue;
    const bool has_coefficients = entry->key == "scheme" && entry->kind != Value::Kind::text;
    const std::string value = has_coefficients       ? read_coefficients(scope, *entry)
                              : entry->key == "atol" ? read_absolute_tolerance(scope, *entry)
                              : is_number            ? fmt::format("{}", scope.number(*entry))
                                                     : entry->string();
    model.options.set({option, value, entry->path, entry->place()});
  }
  if (const Value* options = solver->find("options")) {
    model.options.insert(options->string(), options->place());
  }
}

}  // namespace tarry::model
