#include "solver/solution_viewer.hpp"

#include <petscdm.h>

#include <algorithm>

namespace tarry {

void SolutionViewer::open() {
  viewer_.emplace(system_.comm, option_);
  dm_ = system_.geometry().dm();
  if (dm_) {
    check(DMCreateGlobalVector(dm_.get(), solution_.out()));
  } else {
    order_.emplace(system_.comm, system_.layout.point_numbers());
    check(VecCreateMPI(system_.comm.get(),
                       static_cast<PetscInt>(order_->count() * system_.layout.components()),
                       PETSC_DETERMINE, solution_.out()));
  }
  check(PetscObjectSetName(reinterpret_cast<PetscObject>(solution_.get()), "solution"));
}

void SolutionViewer::show(double t, std::span<const double> u) {
  if (!viewer_) open();
  if (order_) {
    order_->to_block(u, Entries<double>(solution_.get()).values(), system_.layout.components());
  } else {
    std::ranges::copy(u, Entries<double>(solution_.get()).values().begin());
    check(DMSetOutputSequenceNumber(dm_.get(), shown_++, t));
  }
  viewer_->show(solution_.get());
}

}  // namespace tarry
