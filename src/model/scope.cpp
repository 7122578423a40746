#include "model/scope.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <unordered_set>

#include <tarry/error.hpp>

#include "core/text.hpp"
#include "expr/complex.hpp"
#include "model/binder.hpp"
#include "model/slopes.hpp"

namespace tarry::model {
namespace {

using expr::Id;
using expr::Op;
using Item = expr::Syntax::Item;
using Kind = Scope::Name::Kind;

constexpr std::string_view must_be_real =
    "is complex, and must be real; take real(), imag(), abs() or arg() of it";

expr::Syntax syntax_of(const Value& entry, const Scope& scope) {
  expr::Syntax syntax;
  const bool is_equation = entry.path.starts_with("algebraic.");
  if (is_equation && entry.kind != Value::Kind::text)
    entry.refuse(fmt::format("must be an equation in quotes, not {}", entry.kind_name()));
  if (entry.kind == Value::Kind::number) {
    if (!std::isfinite(entry.number))
      entry.refuse(fmt::format("must be finite, not {}", entry.number));
    syntax.items.emplace_back().number = entry.number;
    return syntax;
  }
  if (entry.kind != Value::Kind::text) {
    entry.refuse(
        fmt::format("must be a number or an expression in quotes, not {}", entry.kind_name()));
  }
  try {
    return (is_equation ? expr::parse_equation : expr::parse)(entry.text,
                                                              scope.function("where") == nullptr);
  } catch (const expr::TextError& error) {
    entry.refuse_at(error.offset, error.what());
  }
}

/// Most commands of LaTeX fail as text in quotes, but \nu quietly becomes a line end and u.
void warn_of_latex(Model& model, const Value& entry) {
  if (entry.line == 0 || entry.last_line != entry.line) return;
  const std::size_t at = entry.text.find("\nu");
  if (at == std::string::npos) return;
  model.warnings.push_back(entry.where() +
                           " holds \\nu, which TOML reads as a line end and u; a name takes no \\");
}

/// An entry that is being read, and waits for the names in it.
struct Pending {
  const Value* entry;
  Scope::Name* name;
  expr::Syntax syntax;
  std::size_t next = 0;
};

[[noreturn]] void refuse_cycle(std::span<const Pending> stack, const Value* repeated) {
  std::string cycle;
  for (const Pending& pending :
       std::span(std::ranges::find(stack, repeated, &Pending::entry), stack.end())) {
    cycle += pending.entry->key + " -> ";
  }
  repeated->refuse("depends on itself: " + abridged(cycle + repeated->key, 200));
}

}  // namespace

Scope::Scope(Model& model, const Value& document, Use use)
    : model_(model), document_(document), use_(use) {
  expr::Graph& graph = model.graph;
  names_["t"].id = graph.time();
  names_["pi"].id = graph.constant(std::numbers::pi);
  for (int axis = 0; axis < model.box.dimension; ++axis) {
    names_[std::string(axis_names[axis])].id = graph.coordinate(axis);
  }
  for (const Value& entry : document.entries_of("equations")) declare_unknown(entry);
  for (const Value& entry : document.entries_of("algebraic")) declare_unknown(entry);
  for (const Value& entry : document.entries_of("parameters"))
    declare(entry.key, entry, Kind::parameter);
  for (const Value& entry : document.entries_of("define")) declare(entry.key, entry, Kind::define);
  for (const std::string& name : model.active_parameters) {
    if (document.find("parameters", name) == nullptr)
      throw InputError(
          fmt::format("'{}' is not a parameter of {}", abridged(name), document.source));
  }
  for (const Value& entry : document.entries_of("parameters")) {
    model.parameters.push_back({entry.key, read(entry)});
  }
}

void Scope::declare_unknown(const Value& entry) {
  expr::Graph& graph = model_.graph;
  const std::size_t index = model_.unknowns.size();
  model_.unknown_indices[entry.key] = index;
  Unknown& unknown = model_.unknowns.emplace_back();
  unknown.name = entry.key;
  unknown.sides.resize(model_.side_count());
  unknown.is_lumped = model_.box.dimension > 0 && entry.path.starts_with("lumped.");
  unknown.is_algebraic = entry.path.starts_with("algebraic.");
  unknown.is_real_part = entry.part == Value::Part::real;
  const Id leaf = graph.unknown(static_cast<int>(index));
  const Id id = unknown.is_lumped ? graph.make(Op::lumped, leaf) : leaf;
  declare(entry.key, entry, Kind::unknown, id);
  if (entry.part != Value::Part::imaginary) return;
  const Id real = names_.at(model_.unknowns[index - 1].name).id.value();
  declare(entry.key.substr(0, entry.key.rfind('_')), entry, Kind::unknown,
          graph.make(Op::complex, real, id));
}

void Scope::declare(const std::string& name, const Value& entry, Kind kind, std::optional<Id> id) {
  if (!expr::is_name(name) || name == "and" || name == "or" || name == "not") {
    const bool is_rate = kind == Kind::unknown && name.find_first_of("'/(") != std::string::npos;
    entry.refuse(fmt::format(
        "is not a usable name: it takes letters, digits and '_', starts with a letter, and "
        "is not 'and', 'or' or 'not'{}",
        is_rate ? "; for du/dt write u alone" : ""));
  }
  if (kind != Kind::parameter && expr::find_function(name) != nullptr) {
    entry.refuse("has the name of a function; choose another");
  }
  const auto [earlier, is_new] = names_.try_emplace(name, Name{kind, &entry, id});
  if (is_new) return;
  if (earlier->second.entry != nullptr) {
    entry.refuse(fmt::format("reuses the name of {} ({})", earlier->second.entry->path,
                             earlier->second.entry->place()));
  }
  entry.refuse(fmt::format("takes a reserved name: {} is {}", name,
                           name == "t"    ? "the time"
                           : name == "pi" ? "built in"
                                          : "an axis of the domain"));
}

const Scope::Name* Scope::find(const std::string& name) const {
  const auto found = names_.find(name);
  return found == names_.end() ? nullptr : &found->second;
}

std::vector<std::string> Scope::names() const {
  std::vector<std::string> all;
  all.reserve(names_.size());
  for (const auto& [name, meaning] : names_) all.push_back(name);
  return all;
}

const expr::Function* Scope::function(const std::string& name) const {
  if (const expr::Function* reserved = expr::find_function(name)) return reserved;
  const Name* own = find(name);
  return own == nullptr || own->kind == Kind::parameter ? expr::find_unreserved_function(name)
                                                        : nullptr;
}

/// Depth first, on a stack of its own, since a chain of defines may be very long.
Id Scope::read(const Value& entry) {
  const auto own = names_.find(entry.key);
  const bool is_named =
      own != names_.end() && own->second.entry == &entry && own->second.kind != Kind::unknown;
  if (is_named && own->second.id) return *own->second.id;
  std::vector<Pending> stack{{&entry, is_named ? &own->second : nullptr, syntax_of(entry, *this)}};
  std::unordered_set<const Value*> entered{&entry};
  for (;;) {
    Pending& top = stack.back();
    if (top.next < top.syntax.items.size()) {
      const Item& item = top.syntax.items[top.next++];
      const auto used = names_.find(item.name);
      if (used == names_.end() ||
          (item.kind == Item::Kind::call && function(item.name) != nullptr)) {
        continue;
      }
      Name& name = used->second;
      name.is_used = true;
      if (name.id) continue;
      if (!entered.insert(name.entry).second) refuse_cycle(stack, name.entry);
      stack.push_back({name.entry, &name, syntax_of(*name.entry, *this)});
      continue;
    }
    warn_of_latex(model_, *top.entry);
    Id id = bind(model_, *this, *top.entry, top.syntax);
    if (top.name != nullptr) {
      if (top.name->kind == Kind::parameter) id = as_parameter(*top.entry, id);
      top.name->id = id;
    }
    stack.pop_back();
    if (stack.empty()) return id;
  }
}

void Scope::require_number(const Value& entry, Id id) const {
  const expr::Graph& graph = model_.graph;
  if (graph.is_finite_number(id)) return;
  if (expr::is_complex(graph, id)) entry.refuse(must_be_real);
  if (const auto value = graph.number(id))
    entry.refuse(fmt::format("must be finite, and comes to {}", *value));
  const std::vector<Id> parts = graph.below(id);
  const Id first = *std::ranges::find_if(parts, [&](Id part) { return !graph.is_number(part); });
  entry.refuse(fmt::format("must be a number, but depends on {}{}", model_.spell(first),
                           entry.path.starts_with("parameters.") ? "; move it to [define]" : ""));
}

Id Scope::as_parameter(const Value& entry, Id id) const {
  expr::Graph& graph = model_.graph;
  require_number(entry, expr::real_part(graph, id));
  require_number(entry, expr::imaginary_part(graph, id));
  const std::vector<std::string>& active = model_.active_parameters;
  const auto found = std::ranges::find(active, entry.key);
  if (found == active.end()) return id;
  if (expr::is_complex(graph, id)) entry.refuse("is complex, and only a real parameter can vary");
  return graph.parameter(static_cast<int>(found - active.begin()), graph.value(graph[id]));
}

double Scope::number(const Value& entry) {
  const Id id = read(entry);
  require_number(entry, id);
  return model_.graph.value(model_.graph[id]);
}

double Scope::fixed_number(const Value& entry) {
  const Id id = read(entry);
  require_number(entry, id);
  if (use_ == Use::derivatives && model_.graph[id].is_parametric)
    entry.refuse("depends on a parameter by which derivatives are taken, and must stay fixed");
  return model_.graph.value(model_.graph[id]);
}

double Scope::positive(const Value& entry) {
  const double value = number(entry);
  if (value <= 0) entry.refuse(fmt::format("must be positive, not {}", value));
  return value;
}

void Scope::read_defines() {
  // Any that a number has used were read without knowledge of the domain.
  for (auto& [text, name] : names_) {
    if (name.kind == Kind::define) name.id.reset();
  }
  for (const Value& entry : document_.entries_of("define")) read(entry);
}

Id Scope::read_real(const Value& entry) {
  if (entry.part == Value::Part::whole) return read(entry);
  const auto [known, is_new] = parted_.try_emplace(entry.path);
  if (is_new) known->second = read(entry);
  return entry.part == Value::Part::real ? expr::real_part(model_.graph, known->second)
                                         : expr::imaginary_part(model_.graph, known->second);
}

Formula Scope::formula(const Value& entry) {
  const Id id = read_real(entry);
  for (const Id part : model_.graph.all_below({&id, 1}, checked_)) {
    if (expr::is_complex(model_.graph, part)) {
      const bool is_rate =
          entry.path.starts_with("equations.") || entry.path.starts_with("lumped.");
      entry.refuse(is_rate ? fmt::format("{}, or list {} under complex", must_be_real, entry.key)
                           : std::string(must_be_real));
    }
    if (expr::is_place(model_.graph[part].op) && !entry.path.starts_with("observe.")) {
      entry.refuse(
          fmt::format("holds {}, a place that may jump or be undefined, and so can only "
                      "be observed",
                      model_.spell(part)));
    }
    if (is_present_slope(model_.graph, model_.graph[part])) {
      entry.refuse(fmt::format("reads {} at the present time; a neutral term needs a delay",
                               model_.spell(part)));
    }
    if (model_.graph[part].is_slope && model_.graph.reads(part, expr::reads_second))
      entry.refuse(
          "holds a neutral term whose delay differs between pairs of points, which is not "
          "supported");
    if (model_.graph[part].op != Op::gradient) continue;
    entry.refuse(
        "has a grad() outside the form div(a*grad(e)); for one component use dx, dy or dz");
  }
  return {id, entry.where()};
}

void Scope::warn_of_unused() {
  for (const char* table : {"parameters", "define"}) {
    for (const Value& entry : document_.entries_of(table)) {
      if (!names_.at(entry.key).is_used)
        model_.warnings.push_back(entry.where() + " is never used");
    }
  }
}

}  // namespace tarry::model
