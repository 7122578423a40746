#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <initializer_list>
#include <memory>
#include <span>
#include <string>
#include <vector>

/// Methods of your own. tarry keeps the time loop, the history, the breaking points, step control
/// and output, and a method only takes one step. `docs/plugins.md` is the guide.
///
/// A method reaches tarry through virtual calls alone, so its shared library links to nothing.
namespace tarry::plugin {

/// Stands for (the sum over j of weights[j] * phi_j) * modes, where phi_0(z) = exp(z) and
/// phi_{j+1}(z) = (phi_j(z) - 1/j!) / z.
struct PhiTerm {
  std::array<double, 10> weights{};
  std::span<const double> modes;
};

/// One step from t to t + h of u' = F = A u + g. Arrays hold this rank's entries of a state.
/// Calls are collective, and a time must lie within the step. What they write at Dirichlet entries
/// means nothing. An output must be apart from the inputs, unless the call says otherwise.
///
/// If a solve fails, the method carries on, and tarry then rejects the step or ends the run.
class Step {
 public:
  [[nodiscard]] virtual double t() const = 0;
  [[nodiscard]] virtual double h() const = 0;
  [[nodiscard]] virtual std::span<const double> u() const = 0;

  /// Where to write u(t + h).
  [[nodiscard]] virtual std::span<double> result() = 0;
  /// Where to write an estimate of its error. It is empty when the steps are fixed.
  [[nodiscard]] virtual std::span<double> error() = 0;
  /// Whether there is a tolerance. Unlike an empty `error`, it is the same on all ranks.
  [[nodiscard]] virtual bool is_adaptive() const = 0;

  /// F or g at `state`, whose Dirichlet entries are set first, with the delayed values for `time`.
  virtual void rate(double time, std::span<const double> state, std::span<double> f) = 0;
  virtual void forcing(double time, std::span<const double> state, std::span<double> g) = 0;
  /// out = A v.
  virtual void linear_times(std::span<const double> v, std::span<double> out) = 0;
  /// out = dF/du v at `state`. For a C++ problem it is a difference, with half the digits.
  virtual void jacobian_times(double time, std::span<const double> state, std::span<const double> v,
                              std::span<double> out) = 0;
  /// Adds up each of `values` over the ranks, in place.
  virtual void sum(std::span<double> values) = 0;

  /// Solves (I - factor * A) x = b through a KSP. Each factor of a step has its own, which is kept
  /// for later steps. `x` may be `b`.
  virtual void solve_linear(double factor, std::span<const double> b, std::span<double> x) = 0;
  /// The same with dF/du at the start of the step in place of A.
  virtual void solve_jacobian(double factor, std::span<const double> b, std::span<double> x) = 0;
  /// Solves x - factor * F(time, x) = b by Newton's method, through a SNES, for a positive factor.
  /// `x` holds the first guess, and may be `b`.
  virtual void solve_implicit(double time, double factor, std::span<const double> b,
                              std::span<double> x) = 0;

  // For a method with an `Exponent` L. Modes are a vector in the basis of the engine that -phi_type
  // chooses. They may be copied and combined linearly, and keep their meaning until `restart`.

  /// The modes of u. Every vector of modes has this length.
  [[nodiscard]] virtual std::span<const double> u_modes() = 0;
  /// Where to write the modes of u(t + h), in place of `result`. They become the next `u_modes`.
  [[nodiscard]] virtual std::span<double> result_modes() = 0;
  virtual void to_modes(std::span<const double> state, std::span<double> modes) = 0;
  virtual void to_state(std::span<const double> modes, std::span<double> state) = 0;
  /// The modes of F - L u, which is g if L is A, at the state that has these `modes`. `out` may be
  /// `modes`.
  virtual void remainder(double time, std::span<const double> modes, std::span<double> out) = 0;
  /// out = the sum of `terms`, with the phi-functions of tau * L, for a positive tau. `out` may be
  /// the modes of a term.
  virtual void phi(double tau, std::span<const PhiTerm> terms, std::span<double> out) = 0;
  void phi(double tau, std::initializer_list<PhiTerm> terms, std::span<double> out) {
    phi(tau, std::span(terms.begin(), terms.size()), out);
  }

 protected:
  ~Step() = default;
};

/// The values of a method's own options, by the names in `Method::options`. A bad value throws an
/// `InputError` that says where it was given.
class Options {
 public:
  [[nodiscard]] virtual double number(const std::string& name) const = 0;
  [[nodiscard]] virtual std::int64_t whole(const std::string& name, std::int64_t least,
                                           std::int64_t most) const = 0;
  [[nodiscard]] virtual bool flag(const std::string& name) const = 0;
  /// The index of the value among `choices`.
  [[nodiscard]] virtual std::size_t choice(const std::string& name,
                                           const std::vector<std::string>& choices) const = 0;
  /// Throws for a reason of your own, such as "must be below 1".
  virtual void refuse(const std::string& name, const std::string& complaint) const = 0;

 protected:
  ~Options() = default;
};

/// A method's part of a checkpoint. Each call copies a value out, or overwrites it, so one function
/// serves both ways. Calls are collective, and any number of ranks can read what they wrote.
class Checkpoint {
 public:
  [[nodiscard]] virtual bool is_reading() const = 0;
  /// Values that are the same on all ranks.
  virtual void number(const std::string& name, double& value) = 0;
  virtual void numbers(const std::string& name, std::vector<double>& values) = 0;
  /// A vector that is laid out like the state, or one of modes. It may be empty on all ranks.
  /// Reading gives it its length.
  virtual void state(const std::string& name, std::vector<double>& state) = 0;
  virtual void modes(const std::string& name, std::vector<double>& modes) = 0;

 protected:
  ~Checkpoint() = default;
};

/// An exception from any of these must be thrown on all ranks alike.
class Stepper {
 public:
  virtual ~Stepper() = default;

  /// Called once, before all else.
  virtual void configure(const Options& /*options*/) {}
  /// Called before the first step and at each breaking point. Nothing earlier may be used.
  virtual void restart() {}
  /// Writes the step's result.
  virtual void attempt(Step& step) = 0;
  /// The last attempt stands. Without this call, the next one starts from the same time.
  virtual void accept() {}
  /// Hands over all that later steps depend on. It writes after `accept`, and reads after
  /// `restart`.
  virtual void transfer(Checkpoint& /*checkpoint*/) {}
};

/// The operator L whose phi-functions a method takes.
enum class Exponent : std::uint8_t {
  none,
  linear,    ///< A
  jacobian,  ///< dF/du at the start of each step
};

/// Users give it as -ts_METHOD_NAME.
struct Option {
  std::string name;      ///< in lower case letters, digits and underscores
  std::string fallback;  ///< its value if it is not given
  std::string help;
};

struct Method {
  std::string name;   ///< for -ts_type
  std::string title;  ///< for -ts_view
  int order = 1;      ///< from 1 to 7
  /// Whether it fills `Step::error`, with the local error of a formula one order lower. If not, it
  /// takes fixed steps only.
  bool estimates_error = false;
  std::function<std::unique_ptr<Stepper>()> make;
  Exponent exponent = Exponent::none;
  std::vector<Option> options{};
  int work_states = 7;  ///< the vectors that it keeps, for the estimate of a run's memory
  /// Raise it when what `transfer` stores changes. An older checkpoint then restarts the method.
  int version = 1;
};

/// Adds a method for the solvers that start from now on. Every rank must do the same. It is for a
/// program; a shared library has `TARRY_PLUGIN`.
/// @throws InputError if the name is taken, or the method is not whole.
void register_stepper(Method method);

/// Those that have been registered or loaded, in that order.
std::vector<Method> registered_steppers();

/// What `TARRY_PLUGIN` leaves in a shared library. The first two members never change.
struct Manifest {
  int major_version = 0;
  int minor_version = 2;
  std::size_t method_bytes = sizeof(Method);  ///< tells standard libraries apart
  std::vector<Method> (*methods)() = nullptr;
};

}  // namespace tarry::plugin

/// Makes a shared library a plug-in, for `--plugin` and `tarry::load_plugin`. Write it once,
/// outside any namespace, with one or more `Method`s.
#define TARRY_PLUGIN(...)                                                                   \
  extern "C" [[gnu::visibility("default")]] const tarry::plugin::Manifest* tarry_plugin() { \
    static const tarry::plugin::Manifest manifest{                                          \
        .methods = [] { return std::vector<tarry::plugin::Method>{__VA_ARGS__}; }};         \
    return &manifest;                                                                       \
  }
