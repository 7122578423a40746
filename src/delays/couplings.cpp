#include "delays/couplings.hpp"

#include <algorithm>
#include <utility>

#include <tarry/error.hpp>

#include "algebra/matrix_product.hpp"
#include "algebra/matrix_rows.hpp"
#include "core/petsc.hpp"
#include "delays/probing.hpp"

namespace tarry {

Couplings entries_of(Mat matrix) {
  PetscInt first = 0;
  PetscInt end = 0;
  check(MatGetOwnershipRange(matrix, &first, &end));
  if (!has_rows(matrix)) {
    const Comm comm(PetscObjectComm(reinterpret_cast<PetscObject>(matrix)));
    const auto size = static_cast<std::size_t>(end - first);
    MatrixProduct product(comm, size);
    return find_entries(comm, {size, size, [&](auto in, auto out) {
                                 std::ranges::fill(out, 0.0);
                                 product.add(1, matrix, in, out);
                               }});
  }
  Couplings entries;
  for_each_entry(as_aij(matrix).get(), [&](PetscInt row, PetscInt column, double value) {
    entries.push_back({static_cast<std::size_t>(row - first), column, 0, value});
  });
  return entries;
}

void refuse_integrated_slope(const Lag& lag) {
  throw InputError(lag.term +
                   " integrates a past slope, which the analysis of stability does not support; "
                   "integrate it by parts");
}

void add_through_lag(const Couplings& outer, const Lag& lag, const StateData& state,
                     HistoryFunction& past, ChainRule& chain, int panels, Couplings& sum) {
  if (lag.is_slope && !lag.is_neutral()) refuse_integrated_slope(lag);
  if (lag.gather) {
    Couplings inner = lag.couplings(state, past, panels);
    for (Coupling& term : inner) term.is_slope = lag.is_slope;
    return chain.add_product(outer, std::move(inner), lag.size, sum);
  }
  double delay = lag.longest;
  if (lag.is_tracked())
    past.faults().guarded([&] { delay = std::max(state.t - lag.time(state), 0.0); });
  for (Coupling entry : outer) {
    entry.delay = delay;
    entry.is_slope = lag.is_slope;
    sum.push_back(entry);
  }
}

}  // namespace tarry
