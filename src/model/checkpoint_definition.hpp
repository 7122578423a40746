#pragma once

#include <string>

#include "model/model.hpp"
#include "model/value.hpp"

namespace tarry {
class Domain;
}

namespace tarry::model {

/// Notes all of a model that a restart must not change, but for its domain and its start.
void set_definition(Model& model, const Value& document);
/// That as lines "KEY = VALUE". Checkpoints store them, so their spelling must not change.
std::string definition_of(const Model& model);
/// More such lines, for what also decides the rows of a sweep.
std::string definition_of_rows(const Value& document);
/// Collective. More such lines, for the vertices that a mesh has on each named side.
std::string definition_of_sides(const Model& model, const Domain& domain);

}  // namespace tarry::model
