#pragma once

#include <petscdm.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <tarry/events.hpp>
#include <tarry/linear_part.hpp>
#include <tarry/noise.hpp>
#include <tarry/state.hpp>

namespace tarry {

class VecLender;

/// The equation u'(t) = A u + g(t, u, u(t - lag_1), ..., u(t - lag_m)), and its past.
///
/// Every rank makes the same calls, and a bad argument throws `InputError`. A callback works on
/// this rank's entries. If it throws, on any rank, `Solver::advance_to` throws on all of them.
class Problem {
 public:
  /// Writes values that depend on the state.
  using Function = std::function<void(const State& state, std::span<double> out)>;

  /// Sets the entries of a matrix, whose pattern must not change. tarry assembles it afterwards.
  using MatrixFunction = std::function<void(const State& state, Mat matrix)>;

  /// A `State` as `Vec`s of the problem's DM. They are read-only, and last only for the call.
  class Vectors {
   public:
    [[nodiscard]] double t() const { return state_.t(); }
    /// Null if the problem has none.
    [[nodiscard]] DM dm() const;
    /// Global vectors. That of links has one entry for each source, and no DM.
    [[nodiscard]] Vec u() const;
    [[nodiscard]] Vec delayed(Delay delay) const;
    /// Local vectors, whose ghost points are filled.
    /// @throws Error unless `Problem::request_ghosts` asked for them.
    [[nodiscard]] Vec local_u() const;
    [[nodiscard]] Vec local(Delay delay) const;

   private:
    friend class VecLender;
    Vectors(State state, VecLender& lender) : state_(state), lender_(&lender) {}
    State state_;
    VecLender* lender_;
  };

  /// Callbacks in PETSc's manner. An error code counts as an exception, with PETSc's message.
  using VecFunction = std::function<PetscErrorCode(const Vectors& in, Vec out)>;
  using VecMatrixFunction = std::function<PetscErrorCode(const Vectors& in, Mat matrix)>;
  using VecHistory = std::function<PetscErrorCode(double t, Vec u)>;

  /// Collective. u is a global vector of `dm`, which is set up. The problem keeps a reference, and
  /// takes the names of a DMDA's fields for its unknowns.
  explicit Problem(DM dm);
  /// Collective. u has `local_size` entries on this rank, and no geometry.
  Problem(MPI_Comm comm, std::size_t local_size);
  Problem(Problem&& other) noexcept;
  Problem& operator=(Problem&& other) noexcept;
  ~Problem();

  /// Collective. A, the stiff part, which must not change afterwards. Without it A is zero.
  /// On a DMDA, a matrix that some `LinearPart` describes is recognised as such.
  void set_linear(Mat matrix);
  /// A by its coefficients, on a DMDA that has ghost points. No matrix is needed. If `set_linear`
  /// gives one too and the two differ, a `Solver` or a study of the problem throws `InputError`.
  void describe_linear(const LinearPart& part);
  /// g. Without it g is zero.
  void set_rhs(Function g);
  void set_rhs_function(VecFunction g);
  /// A term f(t) that is added to g. IMEX BDF takes it at the new time, and extrapolates the rest.
  void set_source(std::function<void(double t, std::span<double> f)> f);

  /// Collective. Makes the equation du = (A u + g) dt + σ dW, in Itô's sense, with an independent W
  /// for each component. `factors` writes σ for each entry. Only the method maruyama then serves.
  void set_noise(Function factors, NoiseInSpace space = {});

  /// The derivatives of g by u, by a delayed value and by t, the last with the source's included.
  /// Differences stand in for any that a method needs and you do not give.
  void set_jacobian(Mat matrix, MatrixFunction fill);
  void set_jacobian_function(Mat matrix, VecMatrixFunction fill);
  void set_jacobian(Delay delay, Mat matrix, MatrixFunction fill);
  void set_time_derivative(Function derivative);

  /// Declares that g reads u(t - lag), with lag >= 0.
  Delay add_delay(double lag);

  /// What is known of a delay that varies.
  struct Variation {
    double shortest = 0;
    /// All the past is kept unless this is finite. A longer delay is then a `SolveError`.
    double longest = std::numeric_limits<double>::infinity();
    /// False if the times follow from t alone. Then the state shows no u, and more methods serve.
    bool depends_on_solution = true;
  };
  // The functions below that give times may read the delays declared before their own. A time after
  // t is a `SolveError`.

  /// Declares that g reads all of u at one time, which must be the same on every rank.
  Delay add_varying_delay(std::function<double(const State&)> time, const Variation& variation);
  /// Collective. Declares that g reads each entry of u at a time of its own.
  Delay add_pointwise_delay(Function times, const Variation& variation);
  /// Collective. Declares that g reads the entries `sources` of the global vector, from any ranks,
  /// each at a time of its own. `State::delayed` then has one value for each source.
  Delay add_links(const std::vector<std::int64_t>& sources, Function times,
                  const Variation& variation);
  /// The same, with a constant delay for each link.
  Delay add_links(const std::vector<std::int64_t>& sources, std::vector<double> lags);
  /// Declares that g reads the integral of kernel(s) u(t - s) for s from `shortest` to `longest`.
  Delay add_distributed_delay(std::function<double(double s)> kernel, double shortest,
                              double longest);

  /// Declares that g reads du/dt wherever `delay` reads u, which makes the equation neutral. Before
  /// the start that is the slope of the history, and at a break the slope after it.
  Delay add_slope(Delay delay);

  /// Has u, or a delayed value, delivered with ghost points as well. The problem needs a DM.
  void request_ghosts();
  void request_ghosts(Delay delay);

  /// Collective. Fixes the given local entries of u from the start on, as Dirichlet data does.
  /// `values` writes one number for each, from t and the delayed values listed in `reads`. Their
  /// rows of A and g are ignored; their columns of A still act on the other entries.
  void set_dirichlet(std::vector<std::size_t> entries, Function values,
                     const std::vector<Delay>& reads = {});

  /// Collective. From the start on, the given local entries of u have no rate: their rows say
  /// 0 = A u + g, which must fix them, and are solved together. The initial state is only their
  /// first guess. The lines may read the delayed values listed in `reads`.
  void set_algebraic(std::vector<std::size_t> entries, const std::vector<Delay>& reads = {});

  /// Collective. Makes a component of the DM one number for the whole domain. Every point has a
  /// copy for callbacks to read, and the history must write them all. Of its rate, and of what an
  /// event sets, only the entry at the first point of rank 0 counts. Its rows of A may hold its own
  /// decay and nothing else.
  void set_lumped(std::size_t component);

  /// u(t) for t <= start.
  void set_history(std::function<void(double t, std::span<double> u)> history);
  void set_history_function(VecHistory history);
  /// Collective. A copy of `u` is the history at all times. It serves every kind of delay.
  void set_constant_history(Vec u);
  /// The history of one local entry. Links and pointwise delays need this form, and it serves
  /// alone.
  void set_history_by_entry(std::function<double(double t, std::size_t entry)> history);
  /// Collective. Takes as the history the past in a checkpoint, shifted to end at the start. It
  /// must have the same points and unknowns, and cover the delays.
  void set_history_from(const std::string& checkpoint);
  /// du/dt for t <= start, which `add_slope` needs unless the history is constant or from a
  /// checkpoint. Links and pointwise delays need the second form, and it serves alone.
  void set_history_slope(std::function<void(double t, std::span<double> slope)> slope);
  void set_history_slope_by_entry(std::function<double(double t, std::size_t entry)> slope);
  /// u(start), where that differs from the history. It serves alone if nothing earlier is read.
  void set_initial(std::function<void(std::span<double> u)> initial);
  /// The default is 0.
  void set_start(double t);
  /// Declares a time at which g, the Dirichlet data or the history jumps.
  void add_break(double t);
  /// Events at one time act in the order in which they were added, and then those whose `when` the
  /// jumps have turned positive. One at the start acts in the first call of `Solver::advance_to`.
  void add_event(EventRule rule);
  /// Promises that the history joins the solution smoothly, which saves the restarts that a kink
  /// at the start calls for.
  void set_smooth_start();

  /// The end of the run, for a problem from a model file.
  [[nodiscard]] std::optional<double> end() const;

 private:
  friend struct System;
  struct Draft;
  explicit Problem(Draft draft);
  Draft& edit_draft();
  struct System& edit();
  Delay add(struct Lag lag);
  std::unique_ptr<Draft> draft_;
};

/// Collective. The problem in a model file, whose [solver] table becomes the default options of
/// its solvers. Each override is a KEY=VALUE, as after `--set`; it cannot be changed otherwise.
/// A solver that goes beyond the file's end reads the files that the model names again.
/// @throws InputError with the file, the line and the cause.
Problem load(MPI_Comm comm, const std::string& path,
             const std::vector<std::string>& overrides = {});

}  // namespace tarry
