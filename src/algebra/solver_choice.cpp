#include "algebra/solver_choice.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include <tarry/text.hpp>

#include "algebra/line_factors.hpp"
#include "algebra/multigrid.hpp"
#include "algebra/ordering.hpp"
#include "algebra/true_residual.hpp"
#include "core/forwarded_options.hpp"
#include "core/petsc.hpp"

namespace tarry {
namespace {

/// Below this stiffness, incomplete factors need too few iterations for multigrid to pay.
constexpr double multigrid_stiffness = 2000;

/// Multigrid keeps its coarse spaces from one matrix to the next, and they serve over this range.
constexpr double stiffness_range = 10;

/// With so few, an ordering that misses links between them does little harm.
constexpr std::size_t few_fields = 4;

/// About the condition number of shift * I - `jacobian`.
double stiffness_of(Mat jacobian, double shift) {
  double norm = 0;
  check(MatNorm(jacobian, NORM_INFINITY, &norm));
  return 1 + norm / std::abs(shift);
}

/// Collective. Whether the band of a line's matrix is nearly empty. A chain of many fields makes it
/// so, and is then more like a plane, which dissection fills in far less.
bool has_sparse_band(const Comm& comm, Mat jacobian) {
  // The two orderings cost the same for a chain of about 30 fields.
  constexpr double widths_for_each_entry = 16;
  PetscBool has_rows = PETSC_FALSE;
  check(PetscObjectTypeCompareAny(reinterpret_cast<PetscObject>(jacobian), &has_rows, MATSEQAIJ,
                                  MATMPIAIJ, ""));
  if (has_rows == PETSC_FALSE) return false;
  PetscInt first = 0;
  PetscInt end = 0;
  check(MatGetOwnershipRange(jacobian, &first, &end));
  double widths = 0;
  double entries = 0;
  // The rows at the ends may reach around a ring.
  for (PetscInt row = first + (end - first) / 3; row < end - (end - first) / 3; ++row) {
    PetscInt count = 0;
    const PetscInt* columns = nullptr;
    check(MatGetRow(jacobian, row, &count, &columns, nullptr));
    if (count > 0) widths += static_cast<double>(columns[count - 1] - columns[0]);
    entries += static_cast<double>(count);
    check(MatRestoreRow(jacobian, row, &count, &columns, nullptr));
  }
  return comm.sum(widths) > widths_for_each_entry * comm.sum(entries);
}

/// Whether options ask for the factors that every rank repeats, or for another format.
bool tunes_redundant(KSP ksp) {
  const char* prefix = nullptr;
  check(KSPGetOptionsPrefix(ksp, &prefix));
  return std::ranges::any_of(ForwardedOptions::for_linear_solver(prefix), [](const Setting& each) {
    return each.name.find("redundant") != std::string::npos || each.name == "-dm_mat_type";
  });
}

PC preconditioner_of(KSP ksp) {
  PC pc = nullptr;
  check(KSPGetPC(ksp, &pc));
  return pc;
}

/// Collective. With a null `type` the preconditioner has none of its own.
Owned<KSP> solver_from_options(MPI_Comm comm, const std::string& prefix, PCType type) {
  Owned<KSP> ksp;
  check(KSPCreate(comm, ksp.out()));
  check(KSPSetOptionsPrefix(ksp.get(), prefix.c_str()));
  if (type != nullptr) check(PCSetType(preconditioner_of(ksp.get()), type));
  check_options([&] { return KSPSetFromOptions(ksp.get()); });
  return ksp;
}

/// Whether options choose the preconditioner, or tune algebraic multigrid.
bool names_preconditioner(const std::vector<Setting>& options) {
  return std::ranges::any_of(options, [](const Setting& option) {
    return option.name == "-pc_type" || option.name.starts_with("-pc_gamg");
  });
}

}  // namespace

bool has_type(PC pc, const char* type) {
  PetscBool matches = PETSC_FALSE;
  check(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(pc), type, &matches));
  return matches == PETSC_TRUE;
}

bool is_direct(PC pc) {
  return has_type(pc, PCLU) || has_type(pc, PCCHOLESKY) || has_type(pc, PCREDUNDANT) ||
         has_line_factors(pc);
}

/// A factorisation fills in little on a line, bearably on a plane, and ruinously in a volume. On
/// several ranks each would repeat it, except on a line.
bool is_worth_factorising(std::int64_t size, int dimension, int ranks) {
  constexpr std::int64_t small = 5000;
  return size <= small || dimension == 1 || (dimension == 2 && ranks == 1);
}

void SolverChoice::choose(KSP ksp, Mat jacobian, double shift, double tolerance,
                          bool only_preconditions) {
  ksp_ = ksp;
  const char* prefix = nullptr;
  check(KSPGetOptionsPrefix(ksp, &prefix));
  const std::vector<Setting> options = ForwardedOptions::for_linear_solver(prefix);
  // A DM takes longer than a small run.
  if (!options.empty()) lend_dm();
  has_usual_format_ = matrix_type(prefix).starts_with(MATAIJ);
  is_named_ = names_preconditioner(options);
  choose_preconditioner(jacobian, stiffness_of(jacobian, shift));
  const bool is_exact = is_direct(preconditioner_of(ksp)) && !only_preconditions;
  check(KSPSetType(ksp, is_exact ? KSPPREONLY : KSPGMRES));
  check(KSPSetTolerances(ksp, tolerance, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  check_options([&] { return KSPSetFromOptions(ksp); });
}

void SolverChoice::lend_dm() {
  if (dm_) return;
  dm_ = geometry_.dm();
  if (!dm_) return;
  // It lends its grids and its names, and computes no matrix.
  check(KSPSetDM(ksp_, dm_.get()));
#if PETSC_VERSION_LT(3, 25, 0)
  check(KSPSetDMActive(ksp_, PETSC_FALSE));
#else
  check(KSPSetDMActive(ksp_, KSP_DMACTIVE_ALL, PETSC_FALSE));
#endif
}

bool SolverChoice::try_multigrid() {
  PC pc = preconditioner_of(ksp_);
  if (!is_named_) lend_dm();
  if (const PetscInt levels = is_named_ ? 0 : default_levels(dm_.get()); levels > 0) {
    set_multigrid(pc, levels);
  } else {
    check(PCSetType(pc, PCGAMG));
  }
  read_preconditioner_options(pc, dm_.get());
  return is_named_ || !cycles_diverge(pc);
}

void SolverChoice::follow(Mat jacobian, double shift) {
  if (ksp_ == nullptr) return;
  PC pc = preconditioner_of(ksp_);
  if (is_direct(pc) || has_type(pc, PCNONE)) return;
  const double stiffness = stiffness_of(jacobian, shift);
  const auto [low, high] = std::minmax(stiffness, stiffness_);
  const bool crosses = low <= multigrid_stiffness && high > multigrid_stiffness;
  if (!crosses && !(high > stiffness_range * low)) return;
  // Only a change of type makes PETSc drop all that it has built.
  check(PCSetType(pc, PCNONE));
  choose_preconditioner(jacobian, stiffness);
}

void SolverChoice::choose_preconditioner(Mat jacobian, double stiffness) {
  stiffness_ = stiffness;
  const Comm comm(PetscObjectComm(reinterpret_cast<PetscObject>(ksp_)));
  const int ranks = comm.size();
  PetscInt size = 0;
  check(MatGetSize(jacobian, &size, nullptr));
  PC pc = preconditioner_of(ksp_);
  // Not every format can be gathered from several ranks.
  if (is_worth_factorising(size, geometry_.dimension, ranks) && (has_usual_format_ || ranks == 1)) {
    if (geometry_.dimension != 1 || tunes_redundant(ksp_) || !share_line_factors(pc, jacobian))
      check(PCSetType(pc, ranks == 1 ? PCLU : PCREDUNDANT));
    if (geometry_.dimension == 0 ||
        (geometry_.dimension == 1 && !has_sparse_band(comm, jacobian))) {
      check(PCFactorSetMatOrderingType(pc, MATORDERINGRCM));
    } else if (geometry_.components > few_fields) {
      check(PCFactorSetMatOrderingType(pc, two_sided_dissection()));
    }
  } else {
    if (stiffness > multigrid_stiffness && has_usual_format_ && try_multigrid()) return;
    check(PCSetType(pc, PCBJACOBI));
    check(PCSetUseAmat(pc, PETSC_FALSE));
  }
  read_preconditioner_options(pc, dm_.get());
}

std::string matrix_type(const char* prefix) {
  std::string type = MATAIJ;
  const std::vector<Setting> options = ForwardedOptions::for_linear_solver(prefix);
  const auto is_multigrid = [](const Setting& option) {
    return option.name == "-pc_type" && (option.value == PCMG || option.value == PCGAMG);
  };
  for (const Setting& option : options) {
    if (option.name != "-dm_mat_type") continue;
    // The others drop entries, as sbaij does, or hold none.
    if (!option.value.starts_with(MATAIJ) && option.value != MATBAIJ && option.value != MATSELL) {
      option.refuse(fmt::format("must be baij, sell, aij or a variant such as aijperm, not '{}'",
                                abridged(option.value)));
    }
    if (!option.value.starts_with(MATAIJ) && std::ranges::any_of(options, is_multigrid))
      option.refuse("must be aij for multigrid, whose coarse matrices are products with it");
    type = option.value;
    // So that it counts as read.
    PetscBool is_given = PETSC_FALSE;
    check(PetscOptionsHasName(nullptr, prefix, option.name.c_str(), &is_given));
  }
  return type;
}

void read_preconditioner_options(PC pc, DM dm) {
  check_options([&] { return PCSetFromOptions(pc); });
  if (has_type(pc, PCGAMG)) {
    // Its smoothers would keep the eigenvalues of the first shift, and diverge as the steps grow.
    check(PCGAMGSetUseSAEstEig(pc, PETSC_FALSE));
    check_options([&] { return PCSetFromOptions(pc); });
  }
  if (has_type(pc, PCMG)) fit_levels(pc, dm);
}

void try_linear_options(const Comm& comm, const Geometry& geometry, const char* prefix) {
  const Owned<KSP> ksp = solver_from_options(comm.get(), prefix, nullptr);
  PC pc = preconditioner_of(ksp.get());
  if (has_type(pc, PCMG)) fit_levels(pc, geometry.dm().get());
  static_cast<void>(matrix_type(prefix));
}

bool tunes_linear_solver(const char* prefix) {
  const std::vector<Setting> candidates = ForwardedOptions::for_linear_solver(prefix);
  if (candidates.empty()) return false;
  if (matrix_type(prefix) != MATAIJ) return true;
  // PETSc tells its own options only by reading them. So a copy of them is shown to each default
  // preconditioner, and to those within it.
  const ForwardedOptions copy(candidates);
  constexpr std::array<std::pair<const char*, PCType>, 7> defaults{{{"", PCLU},
                                                                    {"", PCBJACOBI},
                                                                    {"", PCGAMG},
                                                                    {"sub_", PCILU},
                                                                    {"redundant_", PCLU},
                                                                    {"mg_levels_", PCSOR},
                                                                    {"mg_coarse_", PCLU}}};
  return std::ranges::any_of(defaults, [&](const auto& solver) {
    solver_from_options(PETSC_COMM_SELF, std::string(copy.prefix()) + solver.first, solver.second);
    return !copy.used().empty();
  });
}

std::string describe_linear_solver(KSP ksp) {
  KSPType method = nullptr;
  PCType preconditioner = nullptr;
  check(KSPGetType(ksp, &method));
  check(PCGetType(preconditioner_of(ksp), &preconditioner));
  if (method == nullptr || preconditioner == nullptr) return "not set up";
  if (has_line_factors(preconditioner_of(ksp))) preconditioner = "spike";
  return fmt::format("{} with {}, {} iterations", method, preconditioner, total_iterations(ksp));
}

std::string linear_failure(KSP ksp) {
  if (has_failed_check(ksp)) return "the linear solver leaves a large residual";
  const char* reason = nullptr;
  check(KSPGetConvergedReasonString(ksp, &reason));
  return fmt::format("the linear solver ends with {}", reason);
}

}  // namespace tarry
