#include "steppers/step.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "algebra/combine.hpp"
#include "algebra/lagrange.hpp"
#include "core/archive.hpp"
#include "core/infinity.hpp"
#include "state/lumped.hpp"
#include "system/noise.hpp"

namespace tarry {

void Step::begin(const Schedule& schedule) {
  schedule_ = schedule;
  saw_fault_ = is_repeated_ = false;
  evaluator_.faults().clear();
  evaluator_.begin_step(t(), time(1));
  if (norm_ != nullptr) norm_->begin(t(), h());
}

void Step::end_at(double when) {
  schedule_ = {t(), when};
  evaluator_.begin_step(t(), when);
  if (norm_ != nullptr) norm_->begin(t(), h());
}

double Step::shortest_delay(const System& system) {
  double shortest = infinity;
  for (const Lag& lag : system.delays)
    shortest = std::min(shortest, lag.reads_present ? 0 : lag.shortest);
  return shortest;
}

void Step::keep() {
  proposed_ = 0;
  evaluator_.history().clear_guess();
}

void Step::nonlinear_term(double when, std::span<const double> state, std::span<double> g) {
  evaluator_.nonlinear_term(when, limit(when), state, g);
}

void Step::source(double when, std::span<const double> state, std::span<double> f) {
  evaluator_.source(when, limit(when), state, f);
}

void Step::drift_and_factors(std::span<double> g, std::span<double> factors) {
  evaluator_.nonlinear_term(t(), Limit::after, u(), g);
  const StateData& state = evaluator_.state_at(t(), Limit::after, u());
  Faults& faults = evaluator_.faults();
  faults.guarded([&] { system().noise->factors(state, factors); });
  // A program writes only the copy that counts.
  if (!system().rhs.is_symbolic) spread_lumped(system().layout, factors);
  clear_constrained(factors);
  if (const std::size_t entry = first_not_finite(factors); entry < factors.size()) {
    faults.report(t(), Faults::Fault::Kind::argument,
                  fmt::format("the noise of {} is infinite or undefined at t = {:.9g}, where that "
                              "unknown is {:.6g}; a step can carry it past zero, so write "
                              "sqrt(max(u, 0)) for sqrt(u)",
                              system().layout.name_entry(entry), t(), u()[entry]));
  }
}

void Step::save_delayed(double when, std::span<const double> state, Delayed& out) {
  evaluator_.save_delayed(when, limit(when), state, out);
}

bool Step::transfer(const Archive& archive, const std::vector<Delayed*>& copies) {
  const System& system = evaluator_.system();
  std::vector<Archive::Arrays> values(system.delays.size());
  for (Delayed* copy : copies) {
    for (std::size_t i = copy->size(); i < values.size(); ++i) {
      const Lag& lag = system.delays[i];
      copy->emplace_back(lag.is_present() ? 0 : lag.gather ? lag.size : system.layout.size());
    }
    for (std::size_t i = 0; i < values.size(); ++i) values[i].emplace_back((*copy)[i]);
  }
  return transfer_delayed(archive, system.delays, values);
}

void Step::rate(double when, std::span<const double> state, std::span<double> f,
                const Delayed* held) {
  evaluator_.rate(when, limit(when), state, held, f);
}

_p_Mat* Step::jacobian(double when, std::span<const double> state, const Delayed* held) {
  return evaluator_.jacobian(when, limit(when), state, held);
}

_p_Mat* Step::implicit_jacobian(std::span<const double> state) {
  std::vector<double> shares;
  if (proposed_ > 0) {
    const auto count = static_cast<std::size_t>(nodes(node(0).stencil));
    Coefficients times{};
    for (std::size_t back = 0; back < count; ++back) times[back] = node(back).t;
    for (const Lag& lag : evaluator_.system().delays) {
      const bool is_within = lag.is_constant() && lag.longest < h();
      const double then = time(1) - lag.longest;
      shares.push_back(!is_within     ? 0
                       : lag.is_slope ? evaluator_.history().slope_weight_of_newest(then)
                                      : lagrange_weights({times.data(), count}, then)[0]);
    }
  }
  return evaluator_.jacobian(time(1), Limit::before, state, nullptr, shares);
}

void Step::jacobian_times(double when, std::span<const double> state, const Delayed* held,
                          std::span<const double> direction, std::span<double> out) {
  evaluator_.jacobian_times(when, limit(when), state, held, direction, out);
}

void Step::total_derivative(double when, std::span<const double> state,
                            std::span<const double> velocity, const Delayed& delayed_velocity,
                            std::span<double> out) {
  evaluator_.total_derivative(when, limit(when), state, velocity, delayed_velocity, h(), out);
}

void Step::constrain(double when, std::span<double> state) {
  evaluator_.constrain(when, limit(when), state);
}

void Step::clear_dirichlet(std::span<double> difference) const {
  evaluator_.system().layout.clear_dirichlet(difference);
}

std::span<double> Step::propose() {
  const std::span<double> values =
      evaluator_.history().append(time(static_cast<int>(proposed_) + 1)).values;
  ++proposed_;
  return values;
}

void Step::set_stencil(int width) {
  for (std::size_t back = 0; back < proposed_; ++back) {
    evaluator_.history().newest(back).stencil = width;
  }
}

void Step::reduce(std::span<double> squares, std::span<double> sums) {
  if (wish_ && !should_pause_) evaluator_.faults().guarded([&] { should_pause_ = wish_(); });
  // Three flags, then the caller's sums, then those of the norm.
  message_.assign({evaluator_.faults().has_failed() ? 1.0 : 0.0,
                   evaluator_.faults().first() ? 1.0 : 0.0, should_pause_ ? 1.0 : 0.0});
  message_.insert(message_.end(), squares.begin(), squares.end());
  message_.insert(message_.end(), sums.begin(), sums.end());
  if (norm_ != nullptr) {
    message_.insert(message_.end(), norm_->local_sums().begin(), norm_->local_sums().end());
  }
  message_.insert(message_.end(), carried_.begin(), carried_.end());
  evaluator_.system().comm.sum(message_);
  std::ranges::copy(std::span(message_).last(carried_.size()), carried_.begin());
  message_.resize(message_.size() - std::exchange(carried_, {}).size());
  if (message_[0] > 0) evaluator_.throw_failure();
  saw_fault_ = message_[1] > 0;
  should_pause_ = message_[2] > 0;

  const auto totals = std::span(message_).subspan(3);
  const auto entries = static_cast<double>(evaluator_.system().layout.global_size());
  for (std::size_t i = 0; i < squares.size(); ++i) squares[i] = std::sqrt(totals[i] / entries);
  std::ranges::copy(totals.subspan(squares.size(), sums.size()), sums.begin());
  if (norm_ != nullptr) norm_->learn(totals.subspan(squares.size() + sums.size()));
}

bool Step::is_finite(std::span<double> sums) {
  if (saw_fault_) return false;
  for (std::size_t back = proposed_; back-- > 0;) {
    evaluator_.faults().look_at(node(back).t, node(back).values, Faults::Fault::Kind::state);
  }
  reduce({}, sums);
  return !saw_fault_;
}

void Step::discard() {
  evaluator_.drop_newest(std::exchange(proposed_, 0));
  evaluator_.history().clear_guess();
}

}  // namespace tarry
