#include "analysis/imex/step_bounds.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "analysis/dense.hpp"
#include "analysis/factors.hpp"
#include "analysis/imex/field_of_values.hpp"
#include "analysis/imex/imex_functions.hpp"
#include "analysis/imex/small_systems.hpp"
#include "analysis/states.hpp"
#include "core/infinity.hpp"
#include "delays/frozen_history.hpp"

namespace tarry {
namespace {

constexpr std::int64_t most_for_modes = 300;
constexpr std::int64_t most_for_exact = 12;

/// Takes the step that a theorem proves, if it is the longest so far.
void offer(StepBounds::Scheme& scheme, double step, const char* theorem) {
  if (scheme.is_unconditional || step <= scheme.bound.value_or(0)) return;
  scheme.is_unconditional = std::isinf(step);
  scheme.bound = std::isinf(step) ? std::nullopt : std::optional(step);
  scheme.theorem = theorem;
}

// These two say what stands in the way of all theorems, if anything does.
std::string varying_delay(const System& equation) {
  for (const Lag& lag : equation.delays) {
    if (lag.kind == Lag::Kind::distributed || lag.is_tracked() ||
        (lag.gather && lag.edges.empty() && lag.shortest != lag.longest)) {
      return fmt::format("the theory is for constant delays, and that of {} {}", lag.term,
                         lag.kind == Lag::Kind::distributed ? "is distributed" : "varies");
    }
  }
  return "";
}

std::string obstacle_in(const System& equation, const DelaySystem& system) {
  if (!system.rough_entry().empty())
    return fmt::format("the rate of {} has a slope that is infinite or undefined at the start",
                       system.rough_entry());
  if (!equation.layout.lumped().empty()) return "the bounds do not cover lumped unknowns";
  if (system.is_circular())
    return "Dirichlet data reads its own past, which the theory does not allow for";
  if (!equation.linear.matrix)
    return "the equations have no linear part A to take implicitly, so the scheme is explicit";
  return "";
}

bool is_definite(const ImexSystem& system) {
  Owned<Mat> lowered;
  check(MatDuplicate(system.stiff().get(), MAT_COPY_VALUES, lowered.out()));
  // Rounding must not pass a singular matrix.
  check(MatShift(lowered.get(), -1e-14 * system.stiff_norm()));
  return is_positive_definite(lowered.get());
}

/// If each B keeps the eigenspaces of A, then in one with the eigenvalue λ the ratio is at most the
/// radius, and at most norm / λ. The bound for common eigenvectors follows without any of them.
double step_by_eigenspaces(int order, double radius, double norm, double fastest) {
  double least = stable_step(order, std::min(radius, norm / fastest)) / fastest;
  const double lowest = std::max(unconditional_ratio(order), norm / fastest);
  constexpr int parts = 400;
  for (int k = 0; k < parts && lowest < radius; ++k) {
    const auto ratio = [&](int i) {
      return lowest * std::pow(radius / lowest, static_cast<double>(i) / parts);
    };
    least = std::min(least, stable_step(order, ratio(k + 1)) * ratio(k) / norm);
  }
  return least;
}

/// Fills in the numerical radii, and returns the least bound on one.
double measure_radii(ImexSystem& system, const char* prefix, StepBounds& bounds,
                     std::vector<Outline>* outlines) {
  FieldOfValues field(system, prefix);
  double least = infinity;
  int best = 0;
  std::array<std::vector<double>, 3> sizes;
  for (int p = 0; p < 3; ++p) {
    double attained = 0;
    double bound = 0;
    for (std::size_t term = 0; term < system.terms(); ++term) {
      const FieldOfValues::Radius radius = field.radius(term, p);
      attained += radius.attained;
      bound += radius.bound;
      sizes[p].push_back(radius.attained);
    }
    bounds.radii.push_back(attained);
    if (bound < least * (1 - 1e-6)) best = p;
    least = std::min(least, bound);
  }
  bounds.radius = std::ranges::min(bounds.radii);
  for (std::size_t term = 0; term < system.terms() && outlines != nullptr; ++term)
    outlines->push_back({system.delay(term), best, field.boundary(term, best, sizes[best][term])});
  return least;
}

/// Returns the largest ratio, if the matrices share their eigenvectors.
std::optional<double> apply_shared_modes(const ImexSystem& system,
                                         std::span<const Eigen::MatrixXcd> matrices,
                                         StepBounds& bounds) {
  std::optional<std::vector<SharedMode>> modes;
  system.system().comm().together([&] { modes = shared_modes(matrices); });
  if (system.system().comm().any(!modes)) return std::nullopt;
  double largest = 0;
  for (StepBounds::Scheme& scheme : bounds.schemes) {
    double least = infinity;
    for (const auto [decay, gain] : *modes) {
      largest = std::max(largest, gain / decay);
      least = std::min(least, gain < decay ? stable_step(scheme.order, gain / decay) / decay : 0);
    }
    offer(scheme, least, "common eigenvectors");
    if (system.terms() == 1 && system.delay(0) > 0) scheme.exact = least;
  }
  return largest;
}

/// Of a symmetric matrix.
double largest_eigenvalue(const Comm& comm, const Eigen::MatrixXcd& matrix) {
  double largest = 0;
  comm.together([&] {
    for (const Complex value : eigenvalues(matrix)) largest = std::max(largest, value.real());
  });
  return largest;
}

/// `radius` and `ratio` are there if the premises of their theorems hold.
std::string why_unproven(std::optional<double> radius, std::optional<double> ratio,
                         bool is_symmetric, bool is_too_large) {
  if (radius || ratio) {
    return fmt::format(
        "the explicit terms are as strong as the implicit ones: {} is {:.6g}, and must be below 1",
        radius ? "the numerical radius" : "in one mode their ratio", radius ? *radius : *ratio);
  }
  if (is_symmetric) {
    return "the linear part A does not damp every mode, as with Neumann or periodic sides alone, "
           "or a term of growth; the theory needs it positive definite";
  }
  return is_too_large ? "the linear part A is not symmetric, and is too large for its eigenvectors "
                        "to be found"
                      : "the linear part A is not symmetric, and has no positive eigenvalues with "
                        "eigenvectors that the explicit terms share";
}

void apply_theorems(ImexSystem& system, const char* prefix, StepBounds& bounds,
                    std::vector<Outline>* outlines) {
  const Comm& comm = system.system().comm();
  const bool commutes = system.commutes();
  const std::vector<Eigen::MatrixXcd> matrices =
      system.free_entries() <= (commutes ? most_for_modes : most_for_modes / 3)
          ? system.gathered()
          : std::vector<Eigen::MatrixXcd>();
  const std::optional<double> ratio =
      commutes && !matrices.empty() ? apply_shared_modes(system, matrices, bounds) : std::nullopt;
  if (!ratio && system.free_entries() <= most_for_exact && system.terms() == 1 &&
      system.delay(0) > 0) {
    comm.together([&] {
      for (StepBounds::Scheme& scheme : bounds.schemes)
        scheme.exact = exact_limit(scheme.order, matrices[0], matrices[1]);
    });
  }
  const bool is_symmetric = system.is_symmetric();
  if (is_symmetric && is_definite(system)) {
    const double radius = measure_radii(system, prefix, bounds, outlines);
    const double fastest =
        ratio || matrices.empty() ? system.stiff_norm() : largest_eigenvalue(comm, matrices[0]);
    for (StepBounds::Scheme& scheme : bounds.schemes) {
      if (radius >= 1) break;
      offer(scheme, stable_step(scheme.order, radius) / fastest, "field of values");
      if (commutes && !ratio && radius > 0)
        offer(scheme, step_by_eigenspaces(scheme.order, radius, system.explicit_norm(), fastest),
              "common eigenvectors");
    }
  }
  if (bounds.schemes[0].theorem.empty())
    bounds.obstacle =
        why_unproven(bounds.radius, ratio, is_symmetric, commutes && matrices.empty());
}

}  // namespace

StepBounds bound_steps(const System& equation, const char* prefix, std::vector<Outline>* outlines) {
  StepBounds bounds;
  for (const int order : {2, 3}) bounds.schemes.emplace_back().order = order;
  FrozenHistory held(equation);
  Array u = initial_state(equation);
  Array rates(u.size());
  held.hold(equation.start, u);
  held.residual(rates);
  for (const std::size_t entry : equation.layout.dirichlet()) u[entry] += rates[entry];
  bounds.obstacle = equation.algebraic ? "the theory does not allow for algebraic unknowns"
                                       : varying_delay(equation);
  if (!bounds.obstacle.empty()) return bounds;
  held.hold(equation.start, u);
  const DelaySystem linearised(held);
  bounds.obstacle = obstacle_in(equation, linearised);
  if (!bounds.obstacle.empty()) return bounds;
  ImexSystem system(linearised, equation.linear.matrix());
  if (system.free_entries() == 0) {
    bounds.obstacle = "Dirichlet data fixes every point";
    return bounds;
  }
  apply_theorems(system, prefix, bounds, outlines);
  return bounds;
}

}  // namespace tarry
