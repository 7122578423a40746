#include "algebra/block_solver.hpp"

#include <algorithm>
#include <limits>
#include <utility>
#include <vector>

namespace tarry {

BlockSolver::BlockSolver(const Comm& comm, std::span<const std::size_t> entries,
                         const Geometry& geometry)
    : comm_(comm),
      dimension_(geometry.dimension),
      blocks_(comm, entries, geometry.components),
      scaled_(entries.size()) {}

void BlockSolver::set(Mat matrix) {
  // For a KSP that iterates. Its solves are for corrections.
  constexpr double reduction = 1e-7;
  if (!std::exchange(is_set_, true) && !blocks_.are_all_of(matrix)) {
    ksp_.emplace(comm_, scaled_.size(), Geometry{dimension_}, "algebraic_", reduction);
    ksp_->set_mass(std::vector<double>(scaled_.size()));
  }
  if (!ksp_) return blocks_.set(matrix);
  ksp_->set(0, blocks_.part_of(blocks_.multiply_rows(matrix)).get());
}

void BlockSolver::solve(std::span<const double> b, std::span<double> x) {
  if (!ksp_) return blocks_.apply(b, x);
  blocks_.apply(b, scaled_);
  if (!ksp_->solve(scaled_.data(), x.data()))
    std::ranges::fill(x, std::numeric_limits<double>::quiet_NaN());
}

}  // namespace tarry
