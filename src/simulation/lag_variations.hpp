#pragma once

#include <memory>
#include <vector>

#include "delays/history_function.hpp"
#include "history/links.hpp"
#include "simulation/delay_table.hpp"

namespace tarry::model {

class LagVariation;

/// The first-order changes of a table's delayed values. If the solution u changes by s, a value
/// read at the time a and the place X changes by
///
///     s(a, X) + u'(a, X) da + grad u(a, X) . dX,
///
/// and an integral by the integral of its integrand's change. Jumps count as flat.
class LagVariations {
 public:
  /// Collective. `table` is complete, and must outlive it.
  LagVariations(std::shared_ptr<Discretisation> space, DelayTable& table);
  ~LagVariations();

  /// Collective. Sets `direction.delayed`, which lasts until the next call, from the rest of
  /// `direction` and from `change`, which gives s. An empty one is zero. `state` has been fetched
  /// from `past`. A delayed slope does not follow the present through its time or place.
  /// @throws Error if there is such a slope, and more than the present changes.
  void fill(const StateData& state, HistoryFunction& past, const Links::Answer& change,
            StateData& direction);

 private:
  std::unique_ptr<LagVariation> part_for(std::size_t lag);

  std::shared_ptr<Discretisation> space_;
  DelayTable& table_;
  std::vector<std::unique_ptr<LagVariation>> parts_;  ///< by lag, each made when it is first needed
  std::vector<Array> values_;
};

}  // namespace tarry::model
