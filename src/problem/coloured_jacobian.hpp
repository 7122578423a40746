#pragma once

#include "core/array.hpp"
#include "core/petsc.hpp"
#include "system/system.hpp"

namespace tarry {

/// dg/du from PETSc's coloured differences, with each unknown in units of its own size.
class ColouredJacobian {
 public:
  /// Collective. `system` must outlive it. `g` reads only the owned values of a state, and never
  /// throws.
  ColouredJacobian(const System& system, System::Function g);
  ColouredJacobian(const ColouredJacobian&) = delete;
  ColouredJacobian& operator=(const ColouredJacobian&) = delete;

  /// Collective. Borrowed until the next call. Over `time_scale` the state changes little.
  Mat at(const StateData& state, double time_scale);

 private:
  static PetscErrorCode evaluate(void* solver, Vec u, Vec g, void* context);
  void choose_units(const StateData& state, double time_scale);

  const System& system_;
  System::Function g_;
  Owned<Mat> matrix_;
  Owned<MatFDColoring> colouring_;
  ArrayVec vector_;
  StateData moved_;
  Array units_;  ///< in which the colouring sees each entry
  Array unscaled_;
  Array work_;
};

/// Collective. A dense matrix would lose its zeros in AIJ format, and with them its pattern, so it
/// stays as it is.
Owned<Mat> as_aij_or_dense(Mat matrix);

}  // namespace tarry
