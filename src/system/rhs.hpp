#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>

#include <tarry/error.hpp>

#include "algebra/operator.hpp"
#include "history/links.hpp"
#include "system/coupling.hpp"
#include "system/state_data.hpp"

namespace tarry {

class ChainRule;
class Faults;
class FrozenHistory;
class HistoryFunction;
struct System;

/// The right-hand side F = A u + g(t, u, delayed values) and its derivatives. Each run has its own,
/// which holds that run's work space. Calls are collective. What they write at Dirichlet entries
/// means nothing. At algebraic entries F is the value of their lines, and g means nothing.
class Rhs {
 public:
  enum class Part : std::uint8_t {
    whole,      ///< F
    nonlinear,  ///< g
    source,     ///< the terms of g that depend on no unknown but at Dirichlet entries
    algebraic,  ///< F, of which only the algebraic entries are read
  };

  virtual ~Rhs() = default;

  /// It may throw on one rank, once it has nothing left to communicate.
  virtual void evaluate(Part part, const StateData& state, std::span<double> out) = 0;

  /// The Jacobian-vector product: the derivative of F when t, u, the delayed values and the
  /// parameters change at the rates in `direction`. `time_scale` is a time over which F changes
  /// little.
  virtual void jvp(const StateData& state, const StateData& direction, double time_scale,
                   std::span<double> out) = 0;

  /// Gives `direction` the changes of the delayed values that follow from the rest of it and from
  /// the change of the past, also through their own times and places. They last until the next
  /// call. An empty `past_change` is zero. @throws Error unless it is symbolic.
  virtual void vary_delayed(const StateData& /*state*/, HistoryFunction& /*past*/,
                            const Links::Answer& /*past_change*/, StateData& /*direction*/) {
    throw Error("only the delays of a model file can be differentiated");
  }

  /// dF/du, borrowed until the next call, with the same pattern each time. Its rows and columns at
  /// Dirichlet entries are zero. If it is symbolic, each constant delay adds dF/dz times its entry
  /// of `shares`, which may be empty.
  virtual _p_Mat* jacobian(const StateData& state, std::span<const double> shares,
                           double time_scale) = 0;

  /// Whether, at the state of the last whole evaluation, that matrix lacks nothing, although
  /// `RhsFactory::jacobian_is_exact` cannot promise it.
  [[nodiscard]] virtual bool jacobian_is_exact_here() const { return false; }

  /// The couplings of du/dt about a history at rest; at Dirichlet entries, those of their data.
  /// An integral takes at least `panels`.
  virtual Couplings linearise(FrozenHistory& frozen, ChainRule& chain, int panels) = 0;

  /// Whether g at a point takes nothing that changes but t and that point's values.
  [[nodiscard]] virtual bool is_pointwise() const { return false; }
  /// Then `evaluate` with an empty `out` may be followed by these calls, which are local. They give
  /// g at the entries from `first` on, which are whole points, and read only those of the state.
  virtual void evaluate_stretch(std::size_t /*first*/, std::span<double> /*out*/) {
    throw Error("this right-hand side is evaluated at all points at once");
  }
};

/// Makes the `Rhs` of a run, and says what is known of it beforehand.
struct RhsFactory {
  /// Both arguments must outlive the result. `faults` keeps what a program's callbacks throw.
  std::function<std::unique_ptr<Rhs>(const System& system, Faults& faults)> make{};
  bool is_symbolic = false;        ///< else its derivatives come from a program or from differences
  bool g_reads_present = true;     ///< false if g depends on t and the past alone
  bool jacobian_is_exact = false;  ///< false if it may lack terms, as between distant points
  /// Whether even its stiff terms are those of a lower order in space, so that it can only
  /// precondition. The matrix of A is then far fuller than it.
  bool jacobian_is_twin = false;
  // Memory, as a multiple of one state.
  double work_states = 0;
  double jacobian_states = 0;
};

}  // namespace tarry
