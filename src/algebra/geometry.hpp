#pragma once

#include <cstddef>
#include <functional>
#include <memory>

struct _p_DM;  // NOLINT(bugprone-reserved-identifier): spares every includer PETSc's headers

namespace tarry {

/// What a linear solver may know of the space behind its matrix.
struct Geometry {
  int dimension = 2;           ///< of the domain, to judge the cost of a factorisation
  std::size_t components = 1;  ///< at each point
  /// Collective. A DM that is laid out like the state. It may be empty, or give null.
  std::function<std::shared_ptr<_p_DM>()> make_dm{};

  [[nodiscard]] std::shared_ptr<_p_DM> dm() const { return make_dm ? make_dm() : nullptr; }
};

/// False for null.
bool is_dmda(_p_DM* dm);

}  // namespace tarry
