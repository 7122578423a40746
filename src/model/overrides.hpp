#pragma once

// Changes to a model's document from outside its file. Each may throw an `InputError`.

#include <string>
#include <string_view>

#include "core/options.hpp"
#include "model/value.hpp"

namespace tarry::model {

/// Applies a KEY=VALUE. Messages about the new value name `option` as its place.
void put_assignment(Value& document, std::string_view assignment, const std::string& option);
/// The same for NAME=`number`.
void put_number(Value& document, std::string_view name, double number, const std::string& option);

/// Records a PETSc option: under its key if it has one, and else among `solver.options`.
void put_option(Value& document, const Setting& option);

/// Doubles `domain.cells` as many times as `option` says.
void put_refinement(Value& document, const Setting& option);

/// Moves each of `solver.options` that has a key there, so that a later override of the key takes
/// effect. Returns whether it moved any.
bool move_options_to_keys(Value& document);

}  // namespace tarry::model
