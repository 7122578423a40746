#pragma once

#include <optional>

#include "model/model.hpp"
#include "model/value.hpp"

namespace tarry::model {

/// The document in terms of real unknowns under [equations], or nothing if it is so already. The
/// entries of [lumped] follow the others there. Wherever a key is a complex unknown A, it becomes
/// A_re and A_im, each with its `Value::part`. Entries keep their paths. @throws InputError
std::optional<Value> spell_out_unknowns(const Value& document);

/// Refuses whatever would make a lumped unknown differ from point to point.
void check_lumped(const Model& model);

}  // namespace tarry::model
