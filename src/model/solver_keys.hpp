#pragma once

#include <array>

namespace tarry::model {

/// A key of the [solver] table, and the option that it stands for.
struct SolverKey {
  const char* name;
  const char* option;
  bool is_number;
};

inline constexpr std::array solver_keys{
    SolverKey{"method", "-ts_type", false},
    SolverKey{"order", "-ts_order", true},
    SolverKey{"dt", "-ts_dt", true},
    SolverKey{"rtol", "-ts_rtol", true},
    SolverKey{"atol", "-ts_atol", true},
    SolverKey{"seed", "-ts_seed", true},
    SolverKey{"engine", "-phi_type", false},
    SolverKey{"scheme", "-ts_oneleg_scheme", false},
    SolverKey{"interpolation", "-ts_oneleg_interpolation", false},
};

}  // namespace tarry::model
