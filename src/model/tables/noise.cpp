#include <fmt/format.h>

#include <unordered_set>

#include <tarry/noise.hpp>

#include "model/tables/tables.hpp"

namespace tarry::model {
namespace {

/// Zero unless the table asks for noise that is shared or correlated.
double read_correlation(const Model& model, Scope& scope, const Value& table) {
  const Value* shared = table.find("shared");
  const Value* length = table.find("length");
  if (shared != nullptr && shared->kind != Value::Kind::flag)
    shared->refuse(fmt::format("must be true or false, not {}", shared->kind_name()));
  const bool is_shared = shared != nullptr && shared->flag;
  if (is_shared && length != nullptr)
    length->refuse("and shared both say how the noise varies in space; keep one");
  if (length != nullptr && model.box.dimension == 0) length->refuse("needs a [domain]");
  if (is_shared && model.box.dimension == 0)
    shared->refuse("needs a [domain], whose points share the noise; each unknown has its own");
  return is_shared           ? NoiseInSpace::shared
         : length != nullptr ? scope.positive(*length)
                             : NoiseInSpace::white;
}

NoiseTerm read_noise_term(const Model& model, Scope& scope, const Value& entry) {
  if (entry.kind != Value::Kind::table) return {scope.formula(entry), NoiseInSpace::white};
  entry.allow({"factor", "shared", "length"});
  const Formula factor = scope.formula(entry.need("factor", "it is what multiplies dW"));
  return {{factor.id, entry.where()}, read_correlation(model, scope, entry)};
}

}  // namespace

void read_noise(Model& model, Scope& scope, const Value& document) {
  const Value* table = document.find("noise");
  if (table == nullptr) return;
  require_unknowns(model, *table);
  std::unordered_set<expr::Id> checked;
  for (const Value& entry : table->entries()) {
    Unknown& unknown = model.unknown(entry.key);
    if (unknown.is_algebraic)
      entry.refuse(
          "is algebraic, so it follows from its line; give noise to an unknown that the line "
          "reads");
    const std::size_t index = model.unknown_indices.at(entry.key);
    if (entry.part == Value::Part::whole &&
        (unknown.is_real_part || (index > 0 && model.unknowns[index - 1].is_real_part)))
      entry.refuse("is a part of a complex unknown, which takes its noise as a whole");
    unknown.noise = read_noise_term(model, scope, entry);
    if (unknown.is_lumped) {
      if (entry.kind == Value::Kind::table && entry.find("length") != nullptr)
        entry.refuse("is lumped, so its noise has no correlation length");
      unknown.noise->length = NoiseInSpace::shared;
    }
    require_conditions(model, unknown.noise->factor, checked);
  }
}

}  // namespace tarry::model
