#pragma once

#include <utility>

#include <tarry/problem.hpp>

#include "system/system.hpp"

namespace tarry {

/// A program's function, as the library calls it.
inline System::Function viewing(Problem::Function function) {
  return [function = std::move(function)](const StateData& state, std::span<double> out) {
    function(state.view(), out);
  };
}

}  // namespace tarry
