#include "steppers/implicit/newton_matrix.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "algebra/matrix_rows.hpp"
#include "algebra/true_residual.hpp"
#include "core/archive.hpp"
#include "core/checksum.hpp"
#include "steppers/control/error_norm.hpp"
#include "steppers/implicit/solver_costs.hpp"
#include "system/system.hpp"

namespace tarry {
namespace {

/// About what a solve with sparse factors or multigrid costs, with its share of their set-up.
constexpr double most_products = 500;

/// Writes the entries of a matrix, or reads them if it has the same pattern on the same ranks.
void transfer_entries(const Archive& archive, const Comm& comm, Mat matrix) {
  std::vector<double> values;
  std::vector<PetscInt> rows;
  std::vector<PetscInt> columns;
  Checksum pattern;
  if (has_entries(matrix)) {
    for_each_entry(matrix, [&](PetscInt row, PetscInt column, double value) {
      pattern.add_word(static_cast<std::uint64_t>(row) << 32U ^ static_cast<std::uint64_t>(column));
      values.push_back(value);
      if (!archive.is_reading()) return;
      rows.push_back(row);
      columns.push_back(column);
    });
  }
  MPI_Allreduce(MPI_IN_PLACE, &pattern.sum, 1, MPI_UINT64_T, MPI_SUM, comm.get());
  if (!archive.matches("pattern", pattern.text()) || !archive.shares("entries", {values})) return;
  if (!archive.is_reading()) return;
  for (std::size_t i = 0; i < values.size(); ++i)
    check(MatSetValue(matrix, rows[i], columns[i], values[i], INSERT_VALUES));
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
}

}  // namespace

double implicit_solver_states(const System& system) {
  // Sparse factors take five times the Jacobian's memory at 10^5 unknowns, and grow faster than it.
  // Multigrid takes four or five times.
  const bool may_factorise =
      is_worth_factorising(system.unknowns(), system.dimension, system.ranks());
  return (may_factorise ? 12 : 6) * system.rhs.jacobian_states;
}

NewtonMatrix::NewtonMatrix(const System& system, Options& options)
    : system_(system),
      prefix_(options.forward()),
      may_iterate_(could_iterate(system) && !tunes_linear_solver(prefix_)) {
  if (options.has_forwarded()) try_linear_options(system.comm, system.geometry(), prefix_);
}

/// On a line or a small grid, factors are cheaper. Algebraic rows have no shift to bound their
/// spectrum.
bool NewtonMatrix::could_iterate(const System& system) {
  return system.dimension >= 2 && system.layout.global_size() > 1000 && !system.algebraic;
}

bool NewtonMatrix::suits_chebyshev(double shift) const {
  return chebyshev_ && shift > least_shift_ &&
         chebyshev_->products_for(shift, usual_reduction) <= most_products;
}

void NewtonMatrix::set(double shift, Mat jacobian, const ErrorNorm& norm) {
  units_.assign(norm.balance().begin(), norm.balance().end());
  load(shift, jacobian, norm);
  if (!iterates_) spent_ += solver_costs(system_, ksp_->ksp()).set_up;
}

void NewtonMatrix::load(double shift, Mat jacobian, const ErrorNorm& norm) {
  balance_.reset();
  if (!units_.empty() && has_entries(jacobian)) balance_ = norm.balance_by(units_);
  if (balance_) balance_->apply(jacobian);
  ++jacobians_;
  jacobian_ = jacobian;
  shift_ = shift;
  if (may_iterate_ && has_entries(jacobian)) {
    if (!chebyshev_) chebyshev_.emplace(system_.comm, system_.layout.size(), jacobian);
    chebyshev_->set(jacobian);
  }
  iterates_ = suits_chebyshev(shift);
  if (!iterates_) {
    if (!ksp_) {
      // A small residual of an elliptic line can hide a large smooth error.
      ksp_.emplace(system_.comm, system_.layout.size(), system_.geometry(), prefix_,
                   system_.algebraic ? 1e-7 : 1e-3);
      std::vector<double> mass(system_.algebraic ? system_.layout.size() : 0, 1.0);
      for (const std::size_t entry : system_.layout.algebraic()) mass[entry] = 0;
      if (system_.algebraic) {
        ksp_->set_mass(std::move(mass));
        lines_.emplace(system_.comm, system_.layout.algebraic(), system_.layout.components());
        scaled_ = Array(system_.layout.size());
      }
    }
    ksp_->set(shift, lines_ ? lines_->multiply_rows(jacobian) : jacobian);
    ++set_ups_;
  }
  if (balance_) balance_->undo(jacobian);
}

void NewtonMatrix::transfer(const Archive& archive, const ErrorNorm& norm,
                            const std::function<Mat()>& present_jacobian) {
  archive.require_version("newton_matrix", 1);
  archive.value("cost", mean_cost_);
  archive.numbers("units", units_, system_.layout.unknowns());
  archive.value("shift", shift_);
  archive.value("least_shift", least_shift_);
  Mat jacobian = archive.is_reading() ? present_jacobian() : jacobian_;
  transfer_entries(archive, system_.comm, jacobian);
  if (archive.is_reading()) load(shift_, jacobian, norm);
}

bool NewtonMatrix::move_to(double shift) {
  // Newton converges on factors whose shift is off by about a third.
  constexpr double most_log_ratio = 0.3;
  if (!iterates_) return ksp_ && std::abs(std::log(shift / shift_)) <= most_log_ratio;
  shift_ = shift;
  return suits_chebyshev(shift);
}

bool NewtonMatrix::solve(const double* b, double* x, double reduction) {
  if (!balance_) return solve_balanced(b, x, reduction);
  if (balanced_.data() == nullptr) balanced_ = Array(system_.layout.size());
  balance_->divide(b, balanced_.data());
  const bool is_solved = solve_balanced(balanced_.data(), x, reduction);
  balance_->multiply(x, x);
  return is_solved;
}

const double* NewtonMatrix::with_lines_scaled(const double* b) {
  const std::vector<std::size_t>& entries = system_.layout.algebraic();
  std::vector<double> given;
  given.reserve(entries.size());
  for (const std::size_t entry : entries) given.push_back(b[entry]);
  std::vector<double> found(given.size());
  lines_->apply(given, found);
  std::copy_n(b, scaled_.size(), scaled_.begin());
  for (std::size_t i = 0; i < entries.size(); ++i) scaled_[entries[i]] = found[i];
  return scaled_.data();
}

bool NewtonMatrix::solve_balanced(const double* b, double* x, double reduction) {
  if (!iterates_) {
    const std::int64_t before = total_iterations(ksp_->ksp());
    const bool is_solved = ksp_->solve(lines_ ? with_lines_scaled(b) : b, x);
    spent_ += static_cast<double>(total_iterations(ksp_->ksp()) - before) *
              solver_costs(system_, ksp_->ksp()).iteration;
    return is_solved;
  }
  if (chebyshev_->solve(shift_, reduction, b, x)) return true;
  // Complex eigenvalues defeat it. Steps a good deal shorter may still suit.
  least_shift_ = 8 * shift_;
  return false;
}

double NewtonMatrix::cost() const {
  if (iterates_) return 0.7 + chebyshev_->products_for(shift_, usual_reduction) / 50;
  return implicit_step_cost + mean_cost_;
}

void NewtonMatrix::count_step() {
  mean_cost_ = std::lerp(mean_cost_, std::exchange(spent_, 0), 1 / steps_for_a_set_up);
}

std::string NewtonMatrix::describe() const {
  std::string text;
  if (jacobians_ > set_ups_) {
    text += fmt::format("\nlinear solver: Chebyshev's iteration, {} fused products, {} Jacobians",
                        chebyshev_->products(), jacobians_ - set_ups_);
  }
  if (ksp_)
    text += fmt::format("\nlinear solver: {}, {} set-ups", describe_linear_solver(ksp_->ksp()),
                        set_ups_);
  return text;
}

}  // namespace tarry
