#pragma once

#include "analysis/roots/equilibrium.hpp"
#include "simulation/simulation.hpp"
#include "study/study.hpp"

namespace tarry::study {

/// Collective. The options of a search for `count` roots.
Options root_options(const Study& study, std::optional<int> count);

/// Collective.
RootsSummary summary_of(model::Simulation& simulation, const Equilibrium& found);

}  // namespace tarry::study
