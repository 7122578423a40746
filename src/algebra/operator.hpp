#pragma once

#include <array>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "algebra/geometry.hpp"
#include "core/comm.hpp"
#include "core/layout.hpp"

struct _p_Mat;  // NOLINT(bugprone-reserved-identifier): spares every includer PETSc's headers

namespace tarry {

/// How the second difference closes at one end of an axis that is not periodic.
struct End {
  enum class Kind { dirichlet, neumann };
  Kind kind = Kind::neumann;
  /// At a Neumann end the outward slope is robin * u.
  double robin = 0;
};

/// coefficient * Dxx^power[0] * Dyy^power[1] * Dzz^power[2], where Dxx is the second difference.
struct Monomial {
  double coefficient = 0;
  std::array<int, 3> power{};
};

/// A term that reads the unknown `column`, through these powers of the first difference along the
/// periodic axes as well.
struct CrossTerm {
  std::size_t column = 0;
  Monomial factor;
  std::array<int, 3> slopes{};
};

/// An operator with constant coefficients on a box.
struct BoxStructure {
  struct Unknown {
    std::array<std::array<End, 2>, 3> ends{};  ///< by axis, then low and high
    std::vector<Monomial> terms;               ///< in itself, with no first difference
    std::vector<CrossTerm> cross_terms{};      ///< all others
    /// Whether it is free where `ends` say Dirichlet, as the velocity of a wave may be. No term
    /// has a difference of it, and on those sides A is only its own constant term.
    bool is_loose = false;
  };
  Layout layout;
  std::vector<Unknown> unknowns;

  [[nodiscard]] bool is_diagonal() const;
  /// Both kinds of terms.
  [[nodiscard]] std::vector<CrossTerm> row(std::size_t unknown) const;
  /// The unknowns that terms join, ascending. Those of a group have the same ends.
  [[nodiscard]] std::vector<std::vector<std::size_t>> groups() const;
  /// Whether a group has a first difference along an axis, or any difference.
  [[nodiscard]] bool drifts(std::span<const std::size_t> group, int axis) const;
  [[nodiscard]] bool involves(std::span<const std::size_t> group, int axis) const;
  /// How many real modes it couples.
  [[nodiscard]] std::size_t block_size(std::span<const std::size_t> group) const;
};

/// The stiff linear part A of a problem. Its rows and columns at Dirichlet points are zero.
struct Operator {
  Comm comm;
  std::size_t local_size = 0;
  /// Collective. Returns A as a borrowed `Mat`, assembled on the first call. Empty if A is zero.
  std::function<_p_Mat*()> matrix;
  /// Present if A is known to have this form.
  std::optional<BoxStructure> structure;
  /// If not, what stands in the way, as in "the diffusion of u varies in space".
  std::string obstacle;
  /// The memory that `matrix` allocates, as a multiple of one state.
  double matrix_states = 0;
  Geometry geometry{};
  bool is_banded = false;   ///< in the order of the state
  double typical_step = 0;  ///< to judge its stiffness by; zero if unknown
  bool changes = false;     ///< from step to step
  /// Writes the weights of the inner product in which a diffusion is symmetric; empty for ones.
  std::function<void(std::span<double>)> weigh{};
  /// Collective. A in AIJ format, made on the first call. Empty if `matrix` has that format.
  /// @throws InputError if it `is_dense_shell`.
  std::function<_p_Mat*()> copy_entries{};
  bool is_dense_shell = false;  ///< it has only products, and too many entries to be found by them

  /// A for whoever needs more than its products.
  [[nodiscard]] _p_Mat* entries() const { return copy_entries ? copy_entries() : matrix(); }
};

}  // namespace tarry
