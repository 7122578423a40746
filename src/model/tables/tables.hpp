#pragma once

// Each function reads a table of the file into its part of a model, and may need those above it.
// Every fault is an `InputError` with its place.

#include <unordered_set>

#include "model/scope.hpp"
#include "model/tables/csv_history.hpp"

namespace tarry::model {

/// Collective. Finds which axes [domain] has, which decides the names that are reserved. For that
/// it reads the mesh, if there is one.
void read_axes(Model& model, const ModelFile& file);
/// The rest of that table.
void read_domain(Model& model, Scope& scope, const ModelFile& file);

void read_time(Model& model, Scope& scope, const Value& document);

/// The kind of each condition in [boundary], which the difference operators in any formula need.
void read_boundary_kinds(Model& model, const Value& document);
void read_boundary_data(Model& model, Scope& scope, const Value& document);

void read_algebraic(Model& model, Scope& scope, const Value& document);

/// Collective. [history], [initial], [exact] and [steady].
HistoryGaps read_states(Model& model, Scope& scope, const ModelFile& file, const Value& document);

void read_events(Model& model, Scope& scope, const Value& document);
void read_noise(Model& model, Scope& scope, const Value& document);
void read_solver(Model& model, Scope& scope, const Value& document);
void read_observations(Model& model, Scope& scope, const Value& document);
void read_output(Model& model, Scope& scope, const Value& document);

// What the tables share.

/// Refuses any key of `table` that does not name an unknown.
void require_unknowns(const Model& model, const Value& table);

/// Refuses `formula` if an unknown under one of its difference operators lacks a condition. It
/// skips the nodes that are `checked`, and adds its own.
void require_conditions(const Model& model, const Formula& formula,
                        std::unordered_set<expr::Id>& checked);

}  // namespace tarry::model
