#include "steppers/explicit/dp5.hpp"

#include <algorithm>

#include "algebra/combine.hpp"
#include "steppers/step_control.hpp"

namespace tarry {
namespace {

using StageRow = std::array<double, 7>;

constexpr StageRow abscissae{0, 1.0 / 5, 3.0 / 10, 4.0 / 5, 8.0 / 9, 1, 1};
constexpr std::array<StageRow, 7> tableau{{
    {},
    {1.0 / 5},
    {3.0 / 40, 9.0 / 40},
    {44.0 / 45, -56.0 / 15, 32.0 / 9},
    {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
    {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
    {35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84},
}};
constexpr StageRow error_weights{71.0 / 57600,      0,          -71.0 / 16695, 71.0 / 1920,
                                 -17253.0 / 339200, 22.0 / 525, -1.0 / 40};
constexpr StageRow quartic{-12715105075.0 / 11282082432,  0,
                           87487479700.0 / 32700410799,   -10690763975.0 / 1880347072,
                           701980252875.0 / 199316789632, -1453857185.0 / 822651844,
                           69997945.0 / 29380423};

/// The weights of the stages in the coefficients of x to x^4.
constexpr auto interpolant = [] {
  std::array<StageRow, DormandPrince::degree> rows{};
  for (std::size_t s = 0; s < 7; ++s) {
    const double first = s == 0 ? 1 : 0;
    const double last = s == 6 ? 1 : 0;
    rows[0][s] = first;
    rows[1][s] = 3 * tableau[6][s] - 2 * first - last + quartic[s];
    rows[2][s] = first + last - 2 * tableau[6][s] - 2 * quartic[s];
    rows[3][s] = quartic[s];
  }
  return rows;
}();

class Dp5 final : public Stepper {
 public:
  [[nodiscard]] Traits traits() const override {
    return {.smoothness = 5,
            .work_states = 8,
            .start_order = 4,
            .overlaps = true,
            .degree = DormandPrince::degree};
  }
  [[nodiscard]] std::string describe() const override {
    return "order 5, with an estimate of order 4";
  }

  void restart(Step& step) override {
    allocate(step);
    step.rate(step.t(), step.u(), start_rate_);
  }

  Verdict attempt(Step& step) override {
    Verdict verdict = pair_.attempt(step, start_rate_, end_rate_, DormandPrince::degree);
    verdict.growth = std::min(verdict.growth, was_rejected_ ? 1.0 : 5.0);
    return verdict;
  }

  void accept() override {
    std::swap(start_rate_, end_rate_);
    was_rejected_ = false;
  }
  void reject() override { was_rejected_ = true; }

  bool transfer(const Archive& archive, Step& step) override {
    archive.require_version("dp5", 1);
    allocate(step);
    archive.value("was_rejected", was_rejected_);
    archive.states("rate", {start_rate_});
    return true;
  }

 private:
  void allocate(const Step& step) {
    for (Array* rate : {&start_rate_, &end_rate_}) {
      if (rate->data() == nullptr) *rate = Array(step.u().size());
    }
  }

  DormandPrince pair_;
  Array start_rate_;
  Array end_rate_;
  bool was_rejected_ = false;
};

}  // namespace

Verdict DormandPrince::attempt(Step& step, std::span<const double> start_rate,
                               std::span<double> end_rate, int most_degree) {
  const std::size_t size = start_rate.size();
  if (state_.data() == nullptr) {
    state_ = Array(size);
    for (Array& stage : stages_) stage = Array(size);
  }
  step.guess_line(start_rate);
  const double h = step.h();
  std::array<const double*, 8> vectors{step.u().data(), start_rate.data()};
  for (std::size_t s = 1; s < 6; ++s) vectors[s + 1] = stages_[s - 1].data();
  vectors[7] = end_rate.data();
  const auto sum = [&](double start_weight, const StageRow& row, std::size_t stages,
                       std::span<double> out) {
    std::array<double, 8> weights{start_weight};
    for (std::size_t s = 0; s < stages; ++s) weights[s + 1] = h * row[s];
    combine(weights, {vectors.data(), stages + 1}, out);
  };
  for (std::size_t s = 1; s < 7; ++s) {
    const double t = s < 5 ? step.t() + abscissae[s] * h : step.time(1);
    sum(1, tableau[s], s, state_);
    step.constrain(t, state_);
    step.rate(t, state_, s < 6 ? stages_[s - 1] : end_rate);
  }

  const std::span<double> node = step.propose_polynomial(state_, degree, most_degree);
  for (std::size_t j = 0; j < degree; ++j) sum(0, interpolant[j], 7, node.subspan(j * size, size));
  std::array<double, 3> norms{};
  if (step.is_adaptive()) {
    step.norm().weigh(step.u(), state_);
    sum(0, error_weights, 7, state_);
    norms[0] = step.norm().squares(state_);
  }
  const Verdict found = step.judge_polynomial(norms);
  const double error = worse(norms[0], found.error);
  return {error, std::clamp(0.9 / usual_safety * growth_for(error, 5, step.safety()), 0.2, 5.0),
          found.unsettled};
}

std::unique_ptr<Stepper> make_dormand_prince(const StepperSetup& /*setup*/) {
  return std::make_unique<Dp5>();
}

}  // namespace tarry
