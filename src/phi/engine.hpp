#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace tarry {

class Archive;
class Options;
struct Operator;
namespace phi {
struct Spread;
}

/// The highest phi-function that a method may ask for.
inline constexpr int max_phi = 9;

/// One number for each phi-function.
using PerPhi = std::array<double, max_phi + 1>;

/// Stands for (sum over j of weights[j] * phi_j(hA)) * modes, where phi_0(z) = exp(z) and
/// phi_{j+1}(z) = (phi_j(z) - 1/j!) / z.
struct PhiTerm {
  PerPhi weights{};
  const double* modes = nullptr;
};

/// A prediction from `terms`, and its correction once the modes `newest` are known:
///
///     corrected = the prediction + `weights` of the phi-functions applied to
///                 (newest - the sum of extrapolation[i] * terms[i].modes).
///
/// The three arrays are vectors of modes, apart from each other and from the terms.
struct PhiCorrection {
  double h = 0;
  double tolerance = 0;
  std::span<const PhiTerm> terms;  ///< at most `max_phi` + 1
  std::span<const double> extrapolation;
  PerPhi weights{};
  std::span<double> newest;
  std::span<double> corrected;
  std::span<double> work;
  /// If not empty, the terms are u and then the values of g at these times, in steps from the
  /// start, and the step is that of Adams through them.
  std::span<const double> nodes{};
  /// Whether a damped mode may then take a lower order, where the rest is within the tolerance.
  bool may_lower_order = false;
  /// If not empty, a mode takes value i of g only up to this -h lambda, which must not rise with i.
  /// It needs the transform of a diagonal structure.
  std::span<const double> most_stiffness{};
};

/// A way from modes to a state, and from a pointwise image of that state back to modes.
struct RoundTrip {
  std::span<const double> modes;
  std::span<double> state;
  /// Fills `image` from as many entries of the state, from `first` on, which it may change. Calls
  /// take whole points in order, and must not communicate.
  std::function<void(std::size_t first, std::span<double> image)> map;
  std::span<double> room;         ///< a state, for the image
  std::span<double> image_modes;  ///< may be `modes`
};

/// Applies phi-functions of one operator A.
///
/// An engine works in a basis of its own choice, and a method keeps its past terms in that basis,
/// so a step transforms only what is new. Such a vector of "modes" is opaque, except that it may be
/// copied and combined linearly, entry by entry. Every call is collective and, once warm, allocates
/// nothing. Input that is not finite gives output that is not finite, and never an exception.
class PhiEngine {
 public:
  virtual ~PhiEngine() = default;

  /// The length of a vector of modes on this rank.
  [[nodiscard]] virtual std::size_t size() const = 0;

  /// From a state to modes and back. Dirichlet entries of the state are not carried: they must be
  /// finite, do not affect the others, and come back with any value. By default the modes are the
  /// state itself.
  virtual void to_modes(std::span<const double> state, std::span<double> modes);
  virtual void to_state(std::span<const double> modes, std::span<double> state);

  /// out = base + the sum of `terms`, for h > 0. `base` may be null; `out` may be `base` or the
  /// modes of a term. `tolerance` bounds the root mean square error of the state's entries, and
  /// zero asks for all the accuracy that rounding allows.
  virtual void apply(double h, std::span<const PhiTerm> terms, const double* base,
                     std::span<double> out, double tolerance) = 0;

  /// Returns the prediction, which lasts until `newest` is written. `correct` must follow with
  /// `corrected` and `work` untouched. An engine may share work between the two.
  virtual std::span<const double> predict(const PhiCorrection& step);
  virtual void correct(const PhiCorrection& step);
  /// Writes to `work` what `correct` would add to the prediction, and needs no `predict`.
  virtual void find_correction(const PhiCorrection& step);

  /// out = base + factor * A * modes, where `out` may be either of them. It needs the transform of
  /// a diagonal structure.
  virtual void add_product(double factor, const double* modes, const double* base,
                           std::span<double> out);

  /// Says that the entries of the operator's matrix, or the coefficients of its diagonal structure,
  /// have changed.
  virtual void update() {}

  /// From now on a call that would take more `work` than this may give up, with output that is not
  /// finite.
  virtual void limit_work(double /*work*/) {}

  /// Writes or reads what it has learnt from earlier calls, as far as that shapes its results.
  virtual void transfer(const Archive& /*archive*/) {}

  /// All its products and solves so far, in units of a fused product with a stencil.
  [[nodiscard]] virtual double work() const { return 0; }

  /// A line for `-ts_view` on how the engine works and what it has done so far.
  [[nodiscard]] virtual std::string describe() const = 0;

  /// Whether `round_trip` maps each stretch of the state while a transform has it in the cache. All
  /// ranks answer alike.
  [[nodiscard]] virtual bool fuses_round_trips() const { return false; }
  /// `to_state`, the map and `to_modes`.
  virtual void round_trip(const RoundTrip& trip);
};

/// The engine for an operator, chosen before anything large is allocated.
struct EngineChoice {
  std::string name;        ///< as `-phi_type` spells it
  std::string reason;      ///< why this one
  double work_states = 0;  ///< the most memory that it takes, as a multiple of one state
  /// Whether its modes may be other than the state itself.
  bool has_own_modes = false;
};

/// Reads `-phi_type`. It neither communicates nor assembles the matrix, and takes the ranks and
/// the size from `spread`.
/// @throws InputError for an unknown engine, or one that cannot serve `linear`.
EngineChoice choose_engine(const Operator& linear, const phi::Spread& spread, Options& options);
/// Collective. The same on the operator's own ranks.
EngineChoice choose_engine(const Operator& linear, Options& options);

/// The same among the engines whose errors fall off with the solution, whatever `-phi_type` says.
EngineChoice choose_local_engine(const Operator& linear, const phi::Spread& spread,
                                 Options& options);

/// For an operator that is zero, whatever the options say.
EngineChoice engine_for_zero();

/// Collective. `linear` must outlive the engine.
std::unique_ptr<PhiEngine> make_engine(const EngineChoice& choice, const Operator& linear,
                                       Options& options);

}  // namespace tarry
