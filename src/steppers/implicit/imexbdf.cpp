#include "steppers/implicit/imexbdf.hpp"

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include <tarry/error.hpp>

#include "algebra/combine.hpp"
#include "algebra/lagrange.hpp"
#include "algebra/shifted_matrix.hpp"
#include "core/text.hpp"
#include "steppers/ring.hpp"
#include "system/neutral.hpp"

namespace tarry {
namespace {

class ImexBdf final : public Stepper {
 public:
  explicit ImexBdf(const StepperSetup& setup)
      : system_(setup.system),
        order_(setup.order.value()),
        samples_(static_cast<std::size_t>(order_)) {
    const auto variant = setup.options.take("-ts_imexbdf_variant");
    is_direct_ =
        variant && variant->choice(std::array<std::string, 2>{"extrapolated", "direct"}) == 1;
    // Extrapolation would amplify the ripples of a past slope with each return.
    if (is_neutral(system_) && !std::exchange(is_direct_, true) && variant)
      variant->refuse("must be direct for an equation with neutral terms");
    prefix_ = setup.options.forward();
    try_linear_options(system_.comm, system_.geometry(), prefix_);
  }

  [[nodiscard]] Traits traits() const override {
    // The factors of three matrices are taken to be ten times as large as A.
    return {.smoothness = std::max(order_ - 1, 1),
            .least_steps = order_,
            .work_states = 2.0 * order_ + 6 + 30 * system_.linear.matrix_states,
            .overlaps = true};
  }

  [[nodiscard]] std::string describe() const override {
    std::string text =
        fmt::format("order {}, {} variant", order_, is_direct_ ? "direct" : "extrapolated");
    if (solvers_[0])
      text += fmt::format("\nlinear solver: {}, set up {}",
                          describe_linear_solver(solvers_[0]->ksp()), counted(set_ups_, "time"));
    return text;
  }

  void restart(Step& step) override {
    allocate(step);
    known_ = 0;
    if (!step.continues_history()) return;
    for (int back = order_ - 1; back > 0; --back)
      remember(step, step.time(-back), step.past(step.time(-back), guess_));
  }

  Verdict attempt(Step& step) override {
    remember(step, step.t(), step.u());
    if (known_ == order_) {
      advance(step, samples_, step.time(1), 0, work_);
    } else {
      start(step);
    }
    std::ranges::copy(work_, step.propose().begin());
    // These stencils amplify no frequency, so the method's step bounds hold for any delay.
    step.set_stencil(std::max(order_, 2));
    return {};
  }

  void accept() override {}

  bool transfer(const Archive& archive, Step& step) override {
    archive.require_version("imexbdf", 1);
    if (!archive.matches("variant", is_direct_ ? "direct" : "extrapolated")) return false;
    allocate(step);
    archive.value("known", known_);
    Archive::Arrays states;
    for (std::size_t i = 0; i < samples_.size(); ++i) {
      archive.value(fmt::format("time_{}", i), samples_[i].t);
      states.insert(states.end(), {samples_[i].u, samples_[i].rest});
    }
    archive.states("samples", states);
    double shift = solvers_[0] ? solvers_[0]->shift() : 0;
    archive.value("shift", shift);
    if (archive.is_reading() && shift != 0) solver_for(0).set(shift, system_.linear.entries());
    return true;
  }

 private:
  struct Sample {
    double t = 0;
    Array u;
    Array rest;  ///< g without its source
  };

  void allocate(const Step& step) {
    if (work_.data() != nullptr) return;
    for (Array* array : {&work_, &guess_, &residual_, &half_, &halves_})
      *array = Array(step.u().size());
    for (Sample& sample : samples_) sample = {0, Array(work_.size()), Array(work_.size())};
  }

  ShiftedSolver& solver_for(std::size_t which) {
    if (!solvers_[which])
      solvers_[which].emplace(system_.comm, system_.layout.size(), system_.geometry(), prefix_);
    return *solvers_[which];
  }

  void take(Step& step, double t, std::span<const double> u, Sample& sample) {
    sample.t = t;
    std::ranges::copy(u, sample.u.begin());
    if (is_direct_) return;
    step.nonlinear_term(t, u, sample.rest);
    step.source(t, u, residual_);
    subtract(sample.rest.data(), residual_.data(), sample.rest);
  }

  void remember(Step& step, double t, std::span<const double> u) {
    take(step, t, u, recycle_oldest(samples_));
    known_ = std::min(known_ + 1, order_);
  }

  /// Two half steps of order 1, extrapolated with a whole one.
  void start(Step& step) {
    const auto first = std::span(samples_).first(1);
    const double middle = step.t() + step.h() / 2;
    advance(step, first, middle, 1, half_);
    // The oldest sample is not in use yet.
    take(step, middle, half_, samples_.back());
    advance(step, std::span(samples_).last(1), step.time(1), 1, halves_);
    advance(step, first, step.time(1), 2, work_);
    combine(std::array{Scaled{2, halves_.data()}, Scaled{-1, work_.data()}}, work_.data(),
            work_.size());
  }

  /// One step to `to` through `back`, solved for its distance from their extrapolation.
  void advance(Step& step, std::span<const Sample> back, double to, std::size_t solver,
               Array& out) {
    const double h = to - back[0].t;
    Coefficients nodes{};  // the new one first, at zero
    for (std::size_t j = 0; j < back.size(); ++j) nodes[j + 1] = (back[j].t - to) / h;
    const auto slope_weight = [&](std::size_t j) {
      return lagrange_polynomial({nodes.data(), back.size() + 1}, j)[1] / h;
    };
    const Coefficients extrapolation = lagrange_weights({&nodes[1], back.size()}, 0);
    const double shift = slope_weight(0);

    parts_.clear();
    for (std::size_t j = 0; j < back.size(); ++j)
      parts_.push_back({extrapolation[j], back[j].u.data()});
    combine(parts_, guess_.data(), guess_.size());
    step.constrain(to, guess_);
    is_direct_ ? step.nonlinear_term(to, guess_, residual_) : step.source(to, guess_, residual_);
    step.add_linear(guess_, residual_);
    parts_.assign({{1, residual_.data()}, {-shift, guess_.data()}});
    for (std::size_t j = 0; j < back.size(); ++j) {
      parts_.push_back({-slope_weight(j + 1), back[j].u.data()});
      if (!is_direct_) parts_.push_back({extrapolation[j], back[j].rest.data()});
    }
    combine(parts_, residual_.data(), residual_.size());
    step.clear_constrained(residual_);
    solve(step, solver, shift, out);
    step.clear_constrained(out);
    combine(std::array{Scaled{1, guess_.data()}, Scaled{1, out.data()}}, out.data(), out.size());
    if (step.has_renewal()) step.constrain(to, out);
  }

  void solve(Step& step, std::size_t which, double shift, Array& out) {
    if (!system_.linear.matrix) {
      combine(std::array{Scaled{1 / shift, residual_.data()}}, out.data(), out.size());
      return;
    }
    ShiftedSolver& solver = solver_for(which);
    // Equal steps differ by the rounding of their times.
    constexpr double least_blur = 1e-12;
    const double blur = least_blur + system_.resolution()(step.t()) / step.h();
    if (std::abs(solver.shift() - shift) > blur * shift) {
      solver.set(shift, system_.linear.entries());
      set_ups_ += which == 0 ? 1 : 0;
    }
    // The time loop has more to say about a right-hand side that is not finite.
    if (solver.solve(residual_.data(), out.data())) return;
    if (system_.comm.any(first_not_finite(residual_) < residual_.size())) {
      std::ranges::copy(residual_, out.begin());
      return;
    }
    throw SolveError(
        fmt::format("at t = {:.9g} {}; lower dt, or choose another with -ksp_type and -pc_type",
                    step.t(), linear_failure(solver.ksp())));
  }

  const System& system_;
  int order_;
  bool is_direct_ = false;
  const char* prefix_ = nullptr;
  std::vector<Sample> samples_;  ///< newest first
  int known_ = 0;
  std::array<std::optional<ShiftedSolver>, 3> solvers_;  ///< for steps, then for the start's two
  std::size_t set_ups_ = 0;
  std::vector<Scaled> parts_;
  Array guess_;
  Array residual_;
  Array half_;
  Array halves_;
  Array work_;
};

}  // namespace

std::unique_ptr<Stepper> make_imex_bdf(const StepperSetup& setup) {
  return std::make_unique<ImexBdf>(setup);
}

}  // namespace tarry
