#include "problem/problem_lumped.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include <tarry/error.hpp>
#include <tarry/problem.hpp>

#include "algebra/matrix_product.hpp"
#include "core/array.hpp"
#include "core/numbering.hpp"
#include "delays/probing.hpp"
#include "state/lumped.hpp"
#include "system/system.hpp"

namespace tarry {

void Problem::set_lumped(std::size_t component) {
  const StateLayout& layout = edit().layout;
  if (component >= layout.components()) {
    throw InputError(fmt::format("set_lumped names component {}, and the problem has only {}",
                                 component, layout.components()));
  }
  if (layout.is_lumped(component)) return;
  if (layout.fields().size() == 1)
    throw InputError("set_lumped needs a DM with a further component, which stays a field");
  std::vector<std::size_t> lumped = layout.lumped();
  lumped.push_back(component);
  edit().layout = layout.with_lumped(std::move(lumped));
}

void check_lumped_components(const System& system) {
  const StateLayout& layout = system.layout;
  if (layout.lumped().empty()) return;
  system.comm.together([&] {
    for (const std::size_t entry : layout.constrained()) {
      const std::size_t component = layout.order().component_of(entry);
      if (layout.is_lumped(component))
        throw InputError(
            fmt::format("the lumped component {} has Dirichlet or algebraic entries", component));
    }
  });
  if (!system.linear.matrix) return;
  // A row that holds only a decay multiplies any vector by that.
  const std::int64_t first = first_number(system.comm, layout.size());
  Array u(layout.size());
  Array slopes(u.size());
  for (std::size_t i = 0; i < u.size(); ++i) u[i] = scattered(first + static_cast<std::int64_t>(i));
  MatrixProduct(system.comm, u.size()).add(1, system.linear.matrix(), u, slopes);
  for (std::size_t i = 0; i < u.size(); ++i) slopes[i] /= u[i];
  const auto uneven = find_uneven_lumped(layout, slopes);
  for (const std::size_t component : layout.lumped()) {
    const bool grows = layout.points() > 0 && slopes[layout.entry(0, component)] > 0;
    if (!system.comm.any(grows) && uneven != component) continue;
    throw InputError(fmt::format(
        "the rows of A for the lumped component {} may hold only its own decay; move the rest to g",
        component));
  }
}

}  // namespace tarry
