#include "steppers/plugin/adapter.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include <tarry/error.hpp>

#include "steppers/interpolation_check.hpp"
#include "steppers/plugin/plugin_checkpoint.hpp"
#include "steppers/plugin/plugin_options.hpp"
#include "steppers/plugin/plugin_step.hpp"
#include "steppers/step_control.hpp"

namespace tarry {
namespace {

class PluginAdapter final : public Stepper {
 public:
  PluginAdapter(const plugin::Method& method, const StepperSetup& setup)
      : method_(method),
        options_(method, setup.options),
        own_(method.make()),
        lent_(method, setup) {
    if (!own_) throw InputError(fmt::format("the method {} has made no stepper", method.name));
    own_->configure(options_);
  }

  [[nodiscard]] Traits traits() const override {
    Traits traits{.smoothness = method_.order,
                  .least_steps = method_.order,
                  .work_states = method_.work_states + PluginStep::work_states};
    if (const ModalCalls* modal = lent_.modal()) modal->add_to(traits);
    return traits;
  }

  [[nodiscard]] std::string describe() const override {
    return fmt::format("order {}{}{}", method_.order, options_.describe(), lent_.describe());
  }

  void restart(Step& step) override {
    interpolation_.restart();
    lent_.restart(step);
    own_->restart();
  }

  Verdict attempt(Step& step) override {
    lent_.begin();
    own_->attempt(lent_);
    const std::span<const double> result = lent_.finish();
    std::ranges::copy(result, step.propose().begin());
    step.set_stencil(method_.order + 1);
    if (step.is_adaptive()) return judge(step, result);
    // The time loop reports a value that is not finite, which is then the cause.
    if (!lent_.failure().empty() && step.is_finite())
      throw SolveError(fmt::format("at t = {:.9g} {}", step.t(), lent_.failure()));
    return {};
  }

  void accept() override {
    if (ModalCalls* modal = lent_.modal()) modal->accept();
    own_->accept();
  }

  bool transfer(const Archive& archive, Step& step) override {
    archive.require_version("plugin", 2);
    archive.require_version("plugin_method", method_.version);
    if (!archive.matches("options", "given" + options_.describe())) return false;
    if (archive.is_reading()) restart(step);
    interpolation_.transfer(archive);
    if (ModalCalls* modal = lent_.modal()) modal->transfer(archive);
    PluginCheckpoint checkpoint(method_.name, archive.part("own"), step, lent_.modal());
    own_->transfer(checkpoint);
    return checkpoint.is_whole();
  }

 private:
  Verdict judge(Step& step, std::span<const double> result) {
    std::array<double, 1 + InterpolationCheck::candidates> norms{};
    const auto of_stencils = std::span(norms).last<InterpolationCheck::candidates>();
    step.clear_dirichlet(lent_.error());
    step.norm().weigh(step.u(), result);
    norms[0] = step.norm().squares(lent_.error());
    interpolation_.measure(step, nullptr, of_stencils);
    step.reduce(norms);
    if (!lent_.failure().empty())
      return {.error = 2, .growth = 0.25, .failure = "a solve does not converge"};
    const auto stored = interpolation_.choose(step, of_stencils);
    const double error = worse(norms[0], stored.error);
    const double wanted = std::min(growth_for(norms[0], method_.order, step.safety()),
                                   growth_for(stored.error, stored.width, step.safety()));
    return {error, limited_growth(wanted, error <= 1, step.nodes(5) - 1)};
  }

  plugin::Method method_;
  PluginOptions options_;  ///< read before `lent_` passes the rest on to PETSc
  std::unique_ptr<plugin::Stepper> own_;
  PluginStep lent_;
  InterpolationCheck interpolation_;
};

}  // namespace

std::unique_ptr<Stepper> make_plugin_adapter(const plugin::Method& method,
                                             const StepperSetup& setup) {
  return std::make_unique<PluginAdapter>(method, setup);
}

}  // namespace tarry
