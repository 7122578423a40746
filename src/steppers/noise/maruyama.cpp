#include "steppers/noise/maruyama.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "algebra/combine.hpp"
#include "phi/traffic.hpp"
#include "steppers/exponential/exponent.hpp"
#include "steppers/noise/growth.hpp"
#include "steppers/noise/kicks.hpp"
#include "steppers/noise/root_of_variance.hpp"

namespace tarry {
namespace {

/// A step in which g changes a perturbation by this part of itself errs by about half as much in
/// the variances. It is warned of once so many looks in a row have seen it.
constexpr double coarse_response = 0.2;
constexpr int looks_before_a_warning = 3;
/// The looks come at the powers of two from the first number of steps on, and at each multiple of
/// the second.
constexpr std::uint64_t first_look = 16;
constexpr std::uint64_t steps_to_a_look = 128;

/// Collective. That of A, roughly but not below it.
double radius_of_linear_part(Step& step) {
  const System& system = step.system();
  if (std::optional<BoxStructure> structure = system.linear.structure) {
    for (BoxStructure::Unknown& unknown : structure->unknowns) {
      for (const CrossTerm& term : unknown.cross_terms) unknown.terms.push_back(term.factor);
    }
    return phi::spectral_radius(*structure);
  }
  if (!system.linear.matrix) return 0;
  constexpr int iterations = 12;
  constexpr double margin = 1.5;
  Array product(system.layout.size());
  const auto multiply = [&](std::span<double> direction) {
    std::ranges::fill(product, 0.0);
    step.add_linear(direction, product);
    std::ranges::copy(product, direction.begin());
  };
  const std::vector<double> ones(system.layout.unknowns(), 1);
  return margin * growth_under(system.layout, ones, iterations, multiply);
}

class Maruyama final : public Stepper {
 public:
  explicit Maruyama(const StepperSetup& setup)
      : exponent_(setup, Exponent::Kind::linear), path_(setup.path), warnings_(setup.warnings) {
    if (path_ != nullptr) states_for_noise_ = 5 + Kicks::work_states(setup.system);
  }

  [[nodiscard]] Traits traits() const override {
    return {.work_states = exponent_.work_states() + 4 + states_for_noise_,
            .engine = exponent_.engine_name(),
            .overlaps = true,
            .has_transform = exponent_.has_transform()};
  }

  [[nodiscard]] std::string describe() const override {
    return (path_ != nullptr ? fmt::format("seed {}\n", path_->seed) : "") + exponent_.describe();
  }

  void restart(Step& step) override {
    prepare(step);
    exponent_.engine().to_modes(step.u(), modes_);
  }

  Verdict attempt(Step& step) override {
    PhiEngine& engine = exponent_.engine();
    double h = step.h();
    if (path_ != nullptr) {
      const double taken = path_->steps_to(step.t());
      // Whole steps are of one length to the last digit, so that an engine can keep its factors.
      if (path_->steps_to(step.time(1)) - taken == 1) h = path_->step;
      if (is_time_to_look(step, taken)) look_at_g(step);
      step.drift_and_factors(work_, factors_);
      kicks_->scale(step.t(), step.time(1), factors_);
      engine.to_modes(factors_, kick_modes_);
    } else {
      step.nonlinear_term(step.t(), step.u(), work_);
    }
    engine.to_modes(work_, g_modes_);
    const std::array terms{
        PhiTerm{{1}, modes_.data()}, PhiTerm{{0, h}, g_modes_.data()},
        PhiTerm{levels_.empty() ? PerPhi{} : levels_[0].weights, kick_modes_.data()}};
    engine.apply(h, std::span(terms).first(levels_.empty() ? 2 : 3), nullptr, next_modes_, 0);
    for (std::size_t level = 1; level < levels_.size(); ++level) {
      const PhiTerm term{levels_[level].weights, kick_modes_.data()};
      engine.apply(h * levels_[level].part_of_step, {&term, 1}, next_modes_.data(), next_modes_, 0);
    }
    engine.to_state(next_modes_, work_);
    step.constrain(step.time(1), work_);
    std::ranges::copy(work_, step.propose().begin());
    step.set_stencil(2);
    return {};
  }

  void accept() override { std::swap(modes_, next_modes_); }

  bool transfer(const Archive& archive, Step& step) override {
    archive.require_version("maruyama", 1);
    prepare(step);
    archive.value("coarse_looks", coarse_looks_);
    exponent_.transfer_modes(archive.part("modes"), {modes_}, work_);
    exponent_.transfer(archive);
    return true;
  }

 private:
  void prepare(Step& step) {
    if (!exponent_.follow(step) && is_prepared_) return;
    is_prepared_ = true;
    const std::size_t size = exponent_.engine().size();
    for (Array* modes : {&modes_, &next_modes_, &g_modes_}) *modes = Array(size);
    work_ = Array(step.u().size());
    if (path_ == nullptr) return;
    kick_modes_ = Array(size);
    if (kicks_) return;
    kicks_.emplace(step.system(), *path_);
    factors_ = Array(work_.size());
    const int levels = root_levels(path_->step * radius_of_linear_part(step));
    for (int level = 0; level < levels; ++level) levels_.push_back(root_level(level));
  }

  [[nodiscard]] bool is_time_to_look(const Step& step, double taken) const {
    const auto whole = static_cast<std::uint64_t>(taken);
    return !has_warned_ && step.system().rhs.g_reads_present && taken == std::floor(taken) &&
           whole >= first_look && (std::has_single_bit(whole) || whole % steps_to_a_look == 0);
  }

  /// A rough path has no defect to judge the step by. So this finds how much g, as far as A lets it
  /// act, changes a perturbation within a step.
  void look_at_g(Step& step) {
    constexpr double part = 1e-6;
    constexpr int iterations = 4;
    const StateLayout& layout = step.system().layout;
    PhiEngine& engine = exponent_.engine();
    Array g(work_.size());
    const auto respond = [&](std::span<double> direction) {
      combine(std::array{Scaled{1, step.u().data()}, Scaled{part, direction.data()}}, work_.data(),
              work_.size());
      if (step.system().algebraic) step.constrain(step.t(), work_);
      step.nonlinear_term(step.t(), work_, direction);
      subtract(direction.data(), g.data(), direction);
      engine.to_modes(direction, g_modes_);
      const PhiTerm term{{0, path_->step / part}, g_modes_.data()};
      engine.apply(path_->step, {&term, 1}, nullptr, next_modes_, 0);
      engine.to_state(next_modes_, direction);
    };
    double response = 0;
    step.without_faults([&] {
      step.nonlinear_term(step.t(), step.u(), g);
      response = growth_under(layout, sizes_of_unknowns(layout, step.u()), iterations, respond);
    });
    coarse_looks_ = response > coarse_response ? coarse_looks_ + 1 : 0;
    if (coarse_looks_ < looks_before_a_warning) return;
    has_warned_ = true;
    warnings_.push_back(fmt::format(
        "the steps of {:g} are too long: at t = {:.6g} the terms outside the linear part act at a "
        "rate of {:.2g}, and steps of {:.1g} would hold the error to about 1%; lower dt",
        path_->step, step.t(), response / path_->step, 0.02 * path_->step / response));
  }

  Exponent exponent_;
  const NoisePath* path_;
  std::vector<std::string>& warnings_;
  double states_for_noise_ = 0;
  bool is_prepared_ = false;
  std::optional<Kicks> kicks_;
  std::vector<RootLevel> levels_;  ///< none if there is no noise
  Array modes_;
  Array next_modes_;
  Array g_modes_;
  Array kick_modes_;
  Array work_;
  Array factors_;
  int coarse_looks_ = 0;
  bool has_warned_ = false;
};

}  // namespace

std::unique_ptr<Stepper> make_maruyama(const StepperSetup& setup) {
  return std::make_unique<Maruyama>(setup);
}

}  // namespace tarry
