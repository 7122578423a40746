#pragma once

#include <petscmat.h>

namespace tarry {

/// Nested dissection by the links in both triangles of a matrix. PETSc's own reads only the lower
/// one, and so fills in ruinously where each of many fields reads the next.
MatOrderingType two_sided_dissection();

}  // namespace tarry
