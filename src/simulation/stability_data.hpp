#pragma once

#include <memory>

#include "simulation/discretisation.hpp"
#include "system/system.hpp"

namespace tarry::model {

/// Gives `equation` what an analysis of its stability asks for: its symbolic linearisation, the
/// guess at a steady state, its translations, and the term that depends on t.
void add_stability_data(System& equation, const std::shared_ptr<Discretisation>& space);

}  // namespace tarry::model
