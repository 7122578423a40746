#pragma once

#include <span>

#include <tarry/events.hpp>

#include "system/system.hpp"

namespace tarry {

/// Gives `system`, whose start and delays are known, a program's events and their guards.
void add_events(System& system, std::span<const EventRule> rules);

}  // namespace tarry
