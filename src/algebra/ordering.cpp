#include "algebra/ordering.hpp"

#include "core/petsc.hpp"

namespace tarry {
namespace {

PetscErrorCode dissect_both_triangles(Mat matrix, MatOrderingType /*name*/, IS* rows, IS* columns) {
  return CallbackGuard().run([&] {
    Owned<Mat> both;
    check(MatTranspose(matrix, MAT_INITIAL_MATRIX, both.out()));
    check(MatAXPY(both.get(), 1, matrix, DIFFERENT_NONZERO_PATTERN));
    check(MatGetOrdering(both.get(), MATORDERINGND, rows, columns));
  });
}

}  // namespace

MatOrderingType two_sided_dissection() {
  constexpr const char* name = "nd_two_sided";
  check(MatOrderingRegister(name, dissect_both_triangles));
  return name;
}

}  // namespace tarry
