#include "steppers/petsc/ts_stepper.hpp"

#include <fmt/format.h>
#include <petscts.h>

#include <algorithm>
#include <limits>
#include <utility>

#include <tarry/error.hpp>

#include "algebra/newton.hpp"
#include "algebra/own_dm.hpp"
#include "algebra/solver_choice.hpp"
#include "steppers/implicit/newton_matrix.hpp"
#include "steppers/interpolation_check.hpp"
#include "steppers/petsc/ts_equation.hpp"
#include "steppers/step_control.hpp"

namespace tarry {
namespace {

class TsStepper final : public Stepper {
 public:
  TsStepper(const StepperSetup& setup, std::string type, Implicit implicit)
      : system_(setup.system),
        type_(std::move(type)),
        adaptive_(setup.adaptive),
        callbacks_(system_, implicit, setup.options.forward()),
        dm_(own_dm(system_.geometry(), setup.options.forward())) {
    check(TSCreate(system_.comm.get(), ts_.out()));
    TS ts = ts_.get();
    check(TSSetOptionsPrefix(ts, setup.options.forward()));
    if (dm_) check(TSSetDM(ts, dm_.get()));
    check(TSSetType(ts, type_.c_str()));
    if (type_ == TSBDF && setup.order) check(TSBDFSetOrder(ts, *setup.order));
    callbacks_.attach(ts, type_);
    check(TSSetErrorIfStepFails(ts, PETSC_FALSE));
    check(TSSetMaxSNESFailures(ts, adaptive_ ? std::numeric_limits<int>::max() : 1));
    check(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER));
    check(TSSetMaxTime(ts, PETSC_MAX_REAL / 2));
    TSAdapt adapt = nullptr;
    check(TSGetAdapt(ts, &adapt));
    // Its default limits on the step assume a unit of time.
    check(TSAdaptSetStepLimits(adapt, 0, PETSC_MAX_REAL / 4));
    check(TSAdaptSetType(adapt, adaptive_ ? TSADAPTBASIC : TSADAPTNONE));
    check_options([&] { return TSSetFromOptions(ts); });
  }

  [[nodiscard]] Traits traits() const override {
    const double matrices = callbacks_.solves() ? implicit_solver_states(system_) : 0;
    return {.smoothness = widest - 1, .least_steps = widest - 1, .work_states = 20 + matrices};
  }

  [[nodiscard]] std::string describe() const override {
    if (!state_ || !callbacks_.solves()) return "";
    KSP ksp = nullptr;
    check(SNESGetKSP(callbacks_.snes(), &ksp));
    return "linear solver: " + describe_linear_solver(ksp);
  }

  void restart(Step& /*step*/) override {
    must_load_ = true;
    interpolation_.restart();
  }

  Verdict attempt(Step& step) override {
    TS ts = ts_.get();
    const bool is_first = !state_;
    if (is_first) set_up(step);
    if (std::exchange(must_load_, false)) {
      load(step.u());
      check(TSRestartStep(ts));
      steps_in_a_row_ = 0;
    }
    aim(step.t(), step.h());
    if (adaptive_) {
      step.norm().foresee(step.u(), Entries<double>(absolute_.get()).values(),
                          Entries<double>(relative_.get()).values());
    }
    // PETSc's controller takes an estimate that is not finite for an error of its own.
    bool is_finite = true;
    const auto take_step = [&] {
      const PetscErrorCode code = callbacks_.take_step();
      is_finite = code != PETSC_ERR_FP || !adaptive_;
      return is_finite ? code : PetscErrorCode{};
    };
    // A preconditioner or a controller that cannot serve shows only when it is first used.
    is_first ? check_options(take_step) : check(take_step());

    TSConvergedReason reason{};
    double reached = 0;
    double wanted = 0;
    check(TSGetConvergedReason(ts, &reason));
    check(TSGetTime(ts, &reached));
    check(TSGetTimeStep(ts, &wanted));
    // Its controller may also go below what t can tell apart.
    if (!is_finite ||
        (adaptive_ && reached - step.t() < system_.resolution().same_computed_time(step.t())))
      reason = TS_DIVERGED_STEP_REJECTED;
    if (reason >= 0 && reached - step.t() < 0.99 * step.h()) step.end_at(reached);
    const std::span<double> node = step.propose();
    std::ranges::copy(Entries<const double>(state_.get()).values(), node.begin());
    step.constrain(step.time(1), node);
    if (adaptive_) {
      if (!is_finite && !step.is_finite()) return {infinity, 0.1};
      Verdict verdict = reason < 0 ? Verdict{2, 0.1} : judge(step, wanted / step.h());
      // The time loop counts the last one of a step that has failed.
      verdict.inner_rejections = std::max(new_rejections() - (reason < 0 ? 1 : 0), 0);
      return verdict;
    }
    const bool is_unsolved = callbacks_.solves() && has_failed_check(callbacks_.snes());
    if (is_unsolved || (reason < 0 && step.is_finite())) {
      throw SolveError(fmt::format("at t = {:.9g} {}", step.t(),
                                   is_unsolved || reason == TS_DIVERGED_NONLINEAR_SOLVE
                                       ? newton_failure(callbacks_.snes())
                                       : fmt::format("PETSc's {} ends with {}; lower dt", type_,
                                                     TSConvergedReasons[reason])));
    }
    step.set_stencil(widest);
    return {};
  }

  void accept() override { steps_in_a_row_ = std::min(steps_in_a_row_ + 1, longest_memory); }
  void reject() override { must_load_ = true; }

  bool transfer(const Archive& archive, Step& step) override {
    archive.require_version("petsc_ts", 1);
    if (!state_) set_up(step);
    archive.value("steps_in_a_row", steps_in_a_row_);
    interpolation_.transfer(archive);
    archive.states("states", {Entries<double>(state_.get()).values(), callbacks_.kept_stage()});
    if (!archive.is_reading()) return true;
    must_load_ = false;
    check(TSRestartStep(ts_.get()));
    replay(step, std::min(steps_remembered(), step.nodes(steps_in_a_row_ + 1) - 1));
    return true;
  }

 private:
  /// Enough nodes to interpolate for a method of order 5.
  static constexpr int widest = 6;

  /// In steps, that of BDF of order 6.
  static constexpr int longest_memory = 7;

  void load(std::span<const double> u) {
    std::ranges::copy(u, Entries<double>(state_.get()).values().begin());
  }

  int new_rejections() {
    const PetscInt before = rejections_;
    check(TSGetStepRejections(ts_.get(), &rejections_));
    return static_cast<int>(rejections_ - before);
  }

  void aim(double t, double h) {
    check(TSSetTime(ts_.get(), t));
    check(TSSetTimeStep(ts_.get(), h));
    check(TSSetConvergedReason(ts_.get(), TS_CONVERGED_ITERATING));
  }

  /// How many of the states before a step the type uses, for its formula or its estimate.
  [[nodiscard]] int steps_remembered() const {
    if (type_ != TSALPHA) {
      const bool uses_one = type_ == TSTHETA || type_ == TSCN || type_ == TSBEULER || type_ == TSRK;
      return type_ == TSBDF ? longest_memory : uses_one ? 1 : 0;
    }
    // With other parameters it also has a velocity, which only its own restart can supply.
    double alpha_m = 0;
    double gamma = 0;
    check(TSAlphaGetParams(ts_.get(), &alpha_m, nullptr, &gamma));
    return alpha_m == gamma ? 1 : 0;
  }

  /// A TS offers no way to set what it remembers. So it takes the last steps again, each from the
  /// stored node and with nothing to solve.
  void replay(const Step& step, int steps) {
    Array present(step.u().size());
    std::ranges::copy(Entries<const double>(state_.get()).values(), present.begin());
    TSAdapt adapt = nullptr;
    check(TSGetAdapt(ts_.get(), &adapt));
    check(TSAdaptSetAlwaysAccept(adapt, PETSC_TRUE));
    Array past(present.size());
    for (auto back = static_cast<std::size_t>(steps); back > 0; --back) {
      const History::Node& node = step.node(back);
      std::ranges::copy(node.values, past.begin());
      system_.layout.copy_dirichlet(present, past);
      load(past);
      aim(node.t, step.node(back - 1).t - node.t);
      callbacks_.replay_step();
    }
    check(TSAdaptSetAlwaysAccept(adapt, PETSC_FALSE));
    load(present);
  }

  void set_up(Step& step) {
    const std::span<const double> u = step.u();
    check(VecDuplicate(vector_of(dm_.get(), system_.comm, u.size()).on(u.data()), state_.out()));
    check(TSSetSolution(ts_.get(), state_.get()));
    if (adaptive_) {
      for (Owned<Vec>* tolerances : {&absolute_, &relative_}) {
        check(VecDuplicate(state_.get(), tolerances->out()));
        check(VecSet(tolerances->get(), 1));
      }
      check(TSSetTolerances(ts_.get(), PETSC_DEFAULT, absolute_.get(), PETSC_DEFAULT,
                            relative_.get()));
    }
    callbacks_.set_up(step);
  }

  /// PETSc has judged the step. What is left is whether the history can follow it. Going back
  /// restarts the method, so a small excess only shortens the next step.
  Verdict judge(Step& step, double growth) {
    constexpr double tolerated = 10;
    std::array<double, InterpolationCheck::candidates> errors{};
    step.norm().weigh(step.u(), step.node(0).values);
    interpolation_.measure(step, nullptr, errors);
    step.reduce(errors);
    const auto [error, width] = interpolation_.choose(step, errors);
    const double wanted = std::min(growth, growth_for(error, width, step.safety()));
    return {error / tolerated, limited_growth(wanted, error <= tolerated, step.nodes(5) - 1)};
  }

  const System& system_;
  std::string type_;
  bool adaptive_;
  TsEquation callbacks_;
  Owned<DM> dm_;
  Owned<TS> ts_;
  Owned<Vec> state_;
  Owned<Vec> absolute_;  ///< each entry's tolerances in the step under way
  Owned<Vec> relative_;
  bool must_load_ = true;
  PetscInt rejections_ = 0;  ///< by the TS, up to the last attempt
  int steps_in_a_row_ = 0;   ///< since the TS last restarted, up to `longest_memory`
  InterpolationCheck interpolation_;
};

Method ts_method(const char* type, const char* title, int order, Implicit implicit,
                 Method::Steps steps = Method::Steps::either) {
  return {.name = type,
          .title = fmt::format("PETSc's {}", title),
          .least_order = order,
          .most_order = order,
          .fixed_order = order,
          .steps = steps,
          .make =
              [=](const StepperSetup& setup) {
                return std::make_unique<TsStepper>(setup, type, implicit);
              },
          .is_petsc = true};
}

}  // namespace

std::vector<Method> petsc_methods() {
  Method bdf = ts_method(TSBDF, "BDF", 2, Implicit::everything);
  bdf.least_order = 1;
  bdf.most_order = 6;
  return {
      bdf,
      ts_method(TSARKIMEX, "additive Runge-Kutta", 3, Implicit::linear),
      ts_method(TSROSW, "Rosenbrock-W", 3, Implicit::everything),
      ts_method(TSRK, "explicit Runge-Kutta", 3, Implicit::nothing),
      ts_method(TSTHETA, "theta method", 2, Implicit::everything),
      ts_method(TSCN, "Crank-Nicolson", 2, Implicit::everything),
      ts_method(TSBEULER, "backward Euler", 1, Implicit::everything),
      ts_method(TSALPHA, "generalised alpha", 2, Implicit::everything),
      ts_method(TSSSP, "strong stability preserving", 2, Implicit::nothing, Method::Steps::fixed),
      ts_method(TSEULER, "forward Euler", 1, Implicit::nothing, Method::Steps::fixed)};
}

}  // namespace tarry
