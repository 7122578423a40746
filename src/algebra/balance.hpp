#pragma once

#include <span>

#include "core/array.hpp"
#include "core/comm.hpp"

struct _p_Mat;  // NOLINT(bugprone-reserved-identifier): spares every includer PETSc's headers

namespace tarry {

/// A change of units, x = S y with a diagonal S of powers of two, which rounds nothing. It keeps an
/// iteration on the whole state from losing an unknown that is far smaller than another.
class Balance {
 public:
  /// `units` has one for each local entry.
  Balance(Comm comm, Array units);

  /// y from x, and x from y. The two may be the same array.
  void divide(const double* x, double* y) const;
  void multiply(const double* y, double* x) const;
  /// Collective. Turns a matrix for x into that for y, and back.
  void apply(_p_Mat* matrix) const;
  void undo(_p_Mat* matrix) const;

 private:
  void scale(_p_Mat* matrix, const Array& rows, const Array& columns) const;

  Comm comm_;
  Array units_;
  Array inverses_;
};

}  // namespace tarry
