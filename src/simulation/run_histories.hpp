#pragma once

#include "model/model.hpp"
#include "space/domain.hpp"
#include "system/system.hpp"

namespace tarry::model {

/// Collective. Loads the histories that come from earlier runs into an equation that has the
/// others, and its jumps. @throws InputError
void add_run_histories(System& equation, Model& model, const Domain& domain);

/// The number that an unknown has in the run that its history comes from. @throws InputError
std::size_t stored_index(const Model& model, std::size_t own);

}  // namespace tarry::model
