#include "algebra/balance.hpp"

#include <algorithm>
#include <functional>
#include <utility>

#include "core/petsc.hpp"

namespace tarry {

Balance::Balance(Comm comm, Array units)
    : comm_(std::move(comm)), units_(std::move(units)), inverses_(units_.size()) {
  std::ranges::transform(units_, inverses_.begin(), [](double unit) { return 1 / unit; });
}

void Balance::divide(const double* x, double* y) const {
  std::transform(inverses_.begin(), inverses_.end(), x, y, std::multiplies());
}

void Balance::multiply(const double* y, double* x) const {
  std::transform(units_.begin(), units_.end(), y, x, std::multiplies());
}

void Balance::apply(Mat matrix) const { scale(matrix, inverses_, units_); }
void Balance::undo(Mat matrix) const { scale(matrix, units_, inverses_); }

void Balance::scale(Mat matrix, const Array& rows, const Array& columns) const {
  check(MatDiagonalScale(matrix, ArrayVec(comm_, rows.size()).on(rows.data()),
                         ArrayVec(comm_, columns.size()).on(columns.data())));
}

}  // namespace tarry
