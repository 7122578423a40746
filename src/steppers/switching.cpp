#include "steppers/switching.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "algebra/combine.hpp"
#include "steppers/control/spectral_radius.hpp"
#include "steppers/implicit/newton_matrix.hpp"
#include "steppers/implicit/solver_costs.hpp"
#include "steppers/stiffness_rule.hpp"

namespace tarry {
namespace {

/// Such as that of u(t/2).
bool has_growing_delay(const System& system) {
  const double span = system.end.value_or(infinity) - system.start;
  return std::ranges::any_of(system.delays, [&](const Lag& lag) {
    return lag.kind == Lag::Kind::time && lag.longest >= span / 10;
  });
}

/// Runs two methods, gathers what `StiffnessRule` asks for, and changes between them as it says.
class Switching final : public Stepper {
 public:
  Switching(const Method& usual, const Method& stiff, const StepperSetup& setup)
      : names_{usual.name, stiff.name},
        steppers_{usual.make(setup), stiff.make(setup)},
        part_(usual.uses_structure ? ExplicitPart::nonlinear : ExplicitPart::all),
        rule_(part_ == ExplicitPart::all, NewtonMatrix::could_iterate(setup.system),
              has_growing_delay(setup.system), likely_implicit_cost(setup.system)) {}

  [[nodiscard]] Traits traits() const override {
    Traits traits = active().traits();
    traits.method = names_[index()];
    return traits;
  }

  [[nodiscard]] std::string describe() const override {
    if (spells_ == 0)
      return fmt::format("{}\nchanges to {} if the equation proves stiff", steppers_[0]->describe(),
                         names_[1]);
    return fmt::format(
        "{} steps of {}: {}\n{} steps of {}, in {} spells, since the equation seemed stiff: {}",
        steps_[0], names_[0], steppers_[0]->describe(), steps_[1], names_[1], spells_,
        steppers_[1]->describe());
  }

  void restart(Step& step) override {
    has_changed_ = false;
    active().restart(step);
  }

  Verdict attempt(Step& step) override {
    steppers_[0]->limit_cost(rule_.cost_limit());
    const Verdict verdict = active().attempt(step);
    seen_ = {
        .h = step.h(),
        .overlaps = step.may_overlap() || (active().has_stand_in() && active().seems_held_back()),
        .time_left = step.system().end.value_or(infinity) - step.t()};
    is_typical_ = step.nodes(young) == young;
    if (is_typical_ && verdict.error <= 1 && verdict.unsettled <= 1 && !step.saw_fault() &&
        rule_.wants_radius()) {
      seen_.radius = active().has_stand_in() ? 0 : spectral_radius(step, part_);
      seen_.turn = turn_of(step);
    }
    return verdict;
  }

  void accept() override {
    active().accept();
    ++steps_[index()];
    if (!is_typical_) return;
    seen_.cost = active().cost();
    seen_.is_held_back = active().seems_held_back();
    note(rule_.accept(seen_));
  }

  void reject() override {
    active().reject();
    seen_.cost = active().cost();
    note(rule_.reject(seen_));
  }

  [[nodiscard]] bool wants_restart() const override {
    return has_changed_ || active().wants_restart();
  }

  bool transfer(const Archive& archive, Step& step) override {
    archive.require_version("switching", 1);
    archive.value("has_changed", has_changed_);
    archive.value("usual_steps", steps_[0]);
    archive.value("stiff_steps", steps_[1]);
    archive.value("spells", spells_);
    rule_.transfer(archive.part("rule"));
    for (std::size_t i = 0; i < steppers_.size(); ++i) {
      if (steps_[i] > 0 && !steppers_[i]->transfer(archive.part(names_[i]), step)) return false;
    }
    return true;
  }

 private:
  /// The steps up to this many nodes after a restart are short whatever the equation.
  static constexpr int young = 8;

  [[nodiscard]] std::size_t index() const { return rule_.is_stiff() ? 1 : 0; }
  [[nodiscard]] Stepper& active() const { return *steppers_[index()]; }

  void note(bool has_changed) {
    has_changed_ = has_changed;
    spells_ += has_changed && rule_.is_stiff() ? 1 : 0;
  }

  /// See `StepReport::turn`.
  static double turn_of(Step& step) {
    // A ripple at the edge of stability is some tolerances high, and says nothing of the solution.
    constexpr double least_change = 300;
    const double ratio = step.h() / (step.node(1).t - step.node(2).t);
    std::array<const double*, 3> nodes{};
    for (std::size_t back = 0; back < nodes.size(); ++back)
      nodes[back] = step.node(back).values.data();
    std::array<double, 2> sizes{};
    combine_and_square(std::array{1.0, -1.0, 0.0, 1.0, -1 - ratio, ratio}, nodes,
                       step.norm().weights(), sizes);
    step.reduce(sizes);
    return sizes[0] > least_change ? sizes[1] / sizes[0] : 0;
  }

  std::array<std::string, 2> names_;
  std::array<std::unique_ptr<Stepper>, 2> steppers_;
  ExplicitPart part_;
  StiffnessRule rule_;
  bool has_changed_ = false;
  std::array<std::int64_t, 2> steps_{};
  int spells_ = 0;  ///< of the stiff method

  StepReport seen_;
  bool is_typical_ = false;
};

}  // namespace

std::unique_ptr<Stepper> make_switching(const Method& usual, const Method& stiff,
                                        const StepperSetup& setup) {
  return std::make_unique<Switching>(usual, stiff, setup);
}

}  // namespace tarry
