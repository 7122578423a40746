#pragma once

#include <memory>
#include <optional>
#include <span>
#include <utility>

#include "core/global_order.hpp"
#include "core/viewer.hpp"
#include "system/system.hpp"

namespace tarry {

/// Shows states to a PETSc viewer, as `-ts_monitor_solution` asks. Their entries are in an order
/// that does not depend on the ranks. Calls are collective.
class SolutionViewer {
 public:
  /// `system` must outlive it.
  SolutionViewer(const System& system, Setting option)
      : system_(system), option_(std::move(option)) {}

  /// The first call opens the viewer, which replaces its file. @throws InputError
  void show(double t, std::span<const double> u);

 private:
  void open();

  const System& system_;
  Setting option_;
  std::optional<Viewer> viewer_;
  PetscInt shown_ = 0;
  std::shared_ptr<_p_DM> dm_;
  std::optional<GlobalOrder> order_;  ///< if there is no DM to do that
  Owned<Vec> solution_;
};

}  // namespace tarry
