#include <fmt/format.h>

#include <algorithm>
#include <limits>

#include <tarry/error.hpp>
#include <tarry/plugin.hpp>

#include "algebra/combine.hpp"
#include "algebra/shifted_matrix.hpp"
#include "steppers/interpolation_check.hpp"
#include "steppers/registry.hpp"
#include "steppers/step_control.hpp"

namespace tarry::plugin {

/// Makes a user's stepper one of tarry's.
class Adapter final : public tarry::Stepper {
 public:
  Adapter(const Method& method, const StepperSetup& setup)
      : system_(setup.system),
        order_(method.order),
        adaptive_(setup.adaptive),
        prefix_(setup.options.forward()),
        own_(method.make()) {}

  [[nodiscard]] Traits traits() const override {
    return {.smoothness = order_, .least_steps = order_, .work_states = 10};
  }
  [[nodiscard]] std::string describe() const override { return fmt::format("order {}", order_); }

  void restart(tarry::Step& step) override {
    interpolation_.restart();
    restart_own(step);
  }

  Verdict attempt(tarry::Step& step) override {
    step_ = &step;
    Step facade(*this);
    own_->attempt(facade);
    step.constrain(step.time(1), result_);
    std::ranges::copy(result_, step.propose().begin());
    step.set_stencil(order_ + 1);
    if (!adaptive_) return {};

    std::array<double, 1 + InterpolationCheck::candidates> norms{};
    const auto of_stencils = std::span(norms).last<InterpolationCheck::candidates>();
    step.clear_dirichlet(error_);
    step.norm().weigh(step.u(), result_);
    norms[0] = step.norm().squares(error_);
    interpolation_.measure(step, nullptr, of_stencils);
    step.reduce(norms);
    const auto stored = interpolation_.choose(step, of_stencils);
    const double error = worse(norms[0], stored.error);
    const double wanted = std::min(growth_for(norms[0], order_, step.safety()),
                                   growth_for(stored.error, stored.width, step.safety()));
    return {error, limited_growth(wanted, error <= 1, step.nodes(5) - 1)};
  }

  void accept() override { own_->accept(); }

  /// What the user's method remembers is out of reach, so that alone restarts.
  bool transfer(const Archive& archive, tarry::Step& step) override {
    interpolation_.transfer(archive);
    if (archive.is_reading()) restart_own(step);
    return true;
  }

 private:
  friend class Step;

  void restart_own(const tarry::Step& step) {
    for (Array* array : {&result_, &error_, &stage_}) *array = Array(step.u().size());
    own_->restart();
  }

  std::span<const double> constrained(double time, std::span<const double> state) {
    if (!system_.constrain) return state;
    std::ranges::copy(state, stage_.begin());
    step_->constrain(time, stage_);
    return stage_;
  }

  void solve_linear(double factor, std::span<const double> b, std::span<double> x) {
    if (!system_.linear.matrix || factor == 0) {
      std::ranges::copy(b, x.begin());
      return;
    }
    if (!solver_) solver_.emplace(system_.comm, system_.layout.size(), system_.geometry(), prefix_);
    if (solver_->shift() != 1 / factor) solver_->set(1 / factor, system_.linear.entries());
    combine(std::array{Scaled{1 / factor, b.data()}}, stage_.data(), stage_.size());
    if (!solver_->solve(stage_.data(), x.data()))
      std::ranges::fill(x, std::numeric_limits<double>::quiet_NaN());
  }

  const System& system_;
  int order_;
  bool adaptive_;
  const char* prefix_;
  std::unique_ptr<plugin::Stepper> own_;
  tarry::Step* step_ = nullptr;
  Array result_;
  Array error_;
  Array stage_;
  std::optional<ShiftedSolver> solver_;
  InterpolationCheck interpolation_;
};

double Step::t() const { return adapter_->step_->t(); }
double Step::h() const { return adapter_->step_->h(); }
std::span<const double> Step::u() const { return adapter_->step_->u(); }
std::span<double> Step::result() { return adapter_->result_; }
std::span<double> Step::error() {
  return adapter_->adaptive_ ? adapter_->error_ : std::span<double>();
}

void Step::rate(double time, std::span<const double> state, std::span<double> f) {
  adapter_->step_->rate(time, adapter_->constrained(time, state), f);
}

void Step::forcing(double time, std::span<const double> state, std::span<double> g) {
  adapter_->step_->nonlinear_term(time, adapter_->constrained(time, state), g);
}

void Step::solve_linear(double factor, std::span<const double> b, std::span<double> x) {
  adapter_->solve_linear(factor, b, x);
}

void register_stepper(Method method) {
  const auto refuse = [&](std::string_view cause) {
    throw InputError(fmt::format("cannot register the method '{}': {}", method.name, cause));
  };
  if (method.name.empty() || method.name == "auto" || find_method(method.name) != nullptr)
    refuse("the name is empty or taken");
  if (method.order < 1 || method.order >= History::widest_stencil)
    refuse("its order must be from 1 to 7");
  if (!method.make) refuse("it has no function to make a stepper");
  using Steps = tarry::Method::Steps;
  tarry::Method row{.name = method.name,
                    .title = method.title,
                    .least_order = method.order,
                    .most_order = method.order,
                    .fixed_order = method.order,
                    .steps = method.estimates_error ? Steps::either : Steps::fixed};
  row.make = [method = std::move(method)](const StepperSetup& setup) {
    return std::make_unique<Adapter>(method, setup);
  };
  add_method(std::move(row));
}

}  // namespace tarry::plugin
