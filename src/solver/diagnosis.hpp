#pragma once

#include <optional>
#include <string>

#include <tarry/error.hpp>

#include "steppers/step.hpp"

namespace tarry {

// Why a solution cannot go on, in words. All are collective, and give every rank the same text.

/// The first value that was not finite, on any rank.
std::optional<Faults::Fault> describe_fault(const Evaluator& evaluator);
SolveError fault_error(const Evaluator& evaluator, double reached);
/// For a proposed step that fails although no shorter one is possible.
SolveError stalled_error(const Evaluator& evaluator, Step& step);

}  // namespace tarry
