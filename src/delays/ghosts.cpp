#include "delays/ghosts.hpp"

#include <petscdm.h>

#include "core/array.hpp"
#include "core/petsc.hpp"
#include "system/system.hpp"

namespace tarry {

struct Ghosts::Parts {
  DM dm;
  ArrayVec global;
  Array values;
  ArrayVec local;
};

Ghosts::Ghosts(const System& system) {
  Owned<Vec> local;
  check(DMCreateLocalVector(system.dm.get(), local.out()));
  PetscInt entries = 0;
  check(VecGetLocalSize(local.get(), &entries));
  const auto size = static_cast<std::size_t>(entries);
  const auto block = static_cast<int>(system.layout.components());
  parts_ = std::make_unique<Parts>(Parts{system.dm.get(),
                                         ArrayVec(system.comm, system.layout.size(), block),
                                         Array(size), ArrayVec(Comm(MPI_COMM_SELF), size, block)});
}

Ghosts::~Ghosts() = default;

std::span<const double> Ghosts::of(std::span<const double> state) {
  check(DMGlobalToLocal(parts_->dm, parts_->global.on(state.data()), INSERT_VALUES,
                        parts_->local.on(parts_->values.data())));
  return parts_->values;
}

StateGhosts::StateGhosts(const System& system) {
  bool wants_present = system.wants_ghosts;
  for (const Lag& lag : system.delays) {
    delayed_.push_back(lag.wants_ghosts ? std::make_unique<Ghosts>(system) : nullptr);
    wants_present = wants_present || (lag.is_present() && lag.wants_ghosts);
  }
  if (wants_present) present_ = std::make_unique<Ghosts>(system);
}

void StateGhosts::fill(StateData& state) {
  if (present_) state.present.ghosted = present_->of(state.present.owned);
  for (std::size_t i = 0; i < state.delayed.size(); ++i) {
    if (delayed_[i]) state.delayed[i].ghosted = delayed_[i]->of(state.delayed[i].owned);
  }
}

}  // namespace tarry
