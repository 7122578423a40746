// Small methods that between them make every call of the interface.

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <tarry/error.hpp>
#include <tarry/plugin.hpp>

namespace {

using namespace tarry::plugin;
using Vector = std::vector<double>;
using View = std::span<const double>;

Vector mix(double a, View x, double b, View y) {
  Vector sum(x.size());
  for (std::size_t i = 0; i < x.size(); ++i) sum[i] = a * x[i] + b * y[i];
  return sum;
}

/// Two implicit stages, which have order 2 with the default gamma, and order 1 with any other.
class Sdirk final : public Stepper {
  void configure(const Options& options) override {
    gamma_ = options.number("gamma");
    if (gamma_ <= 0) options.refuse("gamma", "must be positive");
  }

  void attempt(Step& step) override {
    const double factor = gamma_ * step.h();
    Vector x(step.u().begin(), step.u().end());
    step.solve_implicit(step.t() + factor, factor, x, x);
    const Vector euler = mix(1 - 1 / gamma_, step.u(), 1 / gamma_, x);
    const Vector known = mix(gamma_, step.u(), 1 - gamma_, euler);
    step.solve_implicit(step.t() + step.h(), factor, known, x);
    std::ranges::copy(x, step.result().begin());
    if (step.is_adaptive()) std::ranges::copy(mix(1, x, -1, euler), step.error().begin());
  }

  double gamma_ = 0;
};

/// BDF2, which remembers a state.
class TwoStepBdf final : public Stepper {
  void restart() override { before_.clear(), times_.clear(); }

  void attempt(Step& step) override {
    now_.assign(step.u().begin(), step.u().end());
    t_ = step.t();
    const double ratio = times_.empty() ? 0 : step.h() / (t_ - times_.back());
    const double back = ratio * ratio / (1 + 2 * ratio);
    std::ranges::copy(now_, step.result().begin());
    step.solve_implicit(t_ + step.h(), step.h() * (1 + ratio) / (1 + 2 * ratio),
                        mix(1 + back, now_, -back, times_.empty() ? now_ : before_), step.result());
  }

  void accept() override { before_ = now_, times_ = {t_}; }

  void transfer(Checkpoint& checkpoint) override {
    checkpoint.numbers("times", times_);
    checkpoint.state("before", before_);
  }

  Vector now_;
  Vector before_;
  Vector times_;
  double t_ = 0;
};

/// Exponential Adams with two steps, which remembers modes.
class TwoStepAdams final : public Stepper {
  void restart() override { last_h_ = 0; }

  void attempt(Step& step) override {
    h_ = step.h();
    const View u = step.u_modes();
    now_.resize(u.size());
    step.remainder(step.t(), u, now_);
    const Vector change = mix(1, now_, -1, last_h_ > 0 ? before_ : now_);
    const double weight = last_h_ > 0 ? h_ * h_ / last_h_ : 0;
    step.phi(h_, {{{1}, u}, {{0, h_}, now_}, {{0, 0, weight}, change}}, step.result_modes());
  }

  void accept() override { before_ = now_, last_h_ = h_; }

  void transfer(Checkpoint& checkpoint) override {
    checkpoint.number("last_h", last_h_);
    checkpoint.modes("before", before_);
  }

  Vector now_;
  Vector before_;
  double h_ = 0;
  double last_h_ = 0;
};

/// Exponential Rosenbrock-Euler, which has order 2 only with the true Jacobian.
class RosenbrockEuler final : public Stepper {
  void attempt(Step& step) override {
    const View u = step.u_modes();
    Vector rest(u.size());
    step.remainder(step.t() + step.h() / 2, u, rest);
    step.phi(step.h(), {{{1}, u}, {{0, step.h()}, rest}}, step.result_modes());
  }
};

/// Takes Euler's step, and throws unless the calls agree with each other.
class Audit final : public Stepper {
  void configure(const Options& options) override {
    shifts_ = static_cast<int>(options.whole("shifts", 1, 20));
    has_jacobian_ = options.choice("matrix", {"linear", "jacobian"}) == 1;
    has_phi_ = options.flag("phi");
  }

  void attempt(Step& step) override {
    const View u = step.u();
    const double t = step.t();
    Vector f(u.size());
    Vector x(u.size());
    Vector y(u.size());
    step.rate(t, u, f);
    // A solve leaves zeros at the Dirichlet entries.
    free_.assign(u.size(), 1);
    step.solve_linear(0, free_, free_);

    step.forcing(t, u, x);
    step.linear_times(u, y);
    require(step, "A u", y, mix(1, f, -1, x));

    const Vector v = mix(1, free_, 1, u);
    Vector small(u.size());
    for (std::size_t i = 0; i < u.size(); ++i) small[i] = 1e-4 * free_[i] * v[i];
    step.rate(t, mix(1, u, 1, small), x);
    step.rate(t, mix(1, u, -1, small), y);
    const Vector difference = mix(5e3, x, -5e3, y);
    step.jacobian_times(t, u, v, y);
    require(step, "J v", y, difference);

    for (int shift = 1; shift <= shifts_; ++shift) {
      const double factor = step.h() / shift;
      has_jacobian_ ? step.solve_jacobian(factor, v, x) : step.solve_linear(factor, v, x);
      has_jacobian_ ? step.jacobian_times(t, u, x, y) : step.linear_times(x, y);
      require(step, "a solve", mix(1, x, -factor, y), v);
      if (has_phi_) require_recurrence(step, factor, v);
    }
    std::ranges::copy(mix(1, u, step.h(), f), step.result().begin());
  }

  /// phi_1 = 1 + z phi_2.
  void require_recurrence(Step& step, double tau, View v) const {
    std::array<Vector, 2> phis;
    for (std::size_t j = 0; j < phis.size(); ++j) {
      Vector modes(step.u_modes().size());
      step.to_modes(v, modes);
      PhiTerm term{.modes = modes};
      term.weights[j + 1] = 1;
      step.phi(tau, {term}, modes);
      phis[j].resize(v.size());
      step.to_state(modes, phis[j]);
    }
    Vector product(v.size());
    step.linear_times(phis[1], product);
    require(step, "phi", mix(1, v, tau, product), phis[0]);
  }

  void require(Step& step, const std::string& what, View found, View wanted) const {
    std::array<double, 2> sums{};
    for (std::size_t i = 0; i < wanted.size(); ++i) {
      sums[0] += free_[i] * std::abs(found[i] - wanted[i]);
      sums[1] += free_[i] * std::abs(wanted[i]);
    }
    step.sum(sums);
    if (!(sums[0] < 1e-8 * sums[1])) throw tarry::SolveError(what + " is wrong");
  }

  Vector free_;
  int shifts_ = 0;
  bool has_jacobian_ = false;
  bool has_phi_ = false;
};

template <class Own>
std::unique_ptr<Stepper> make() {
  return std::make_unique<Own>();
}

}  // namespace

TARRY_PLUGIN({"sdirk2",
              "",
              2,
              true,
              make<Sdirk>,
              Exponent::none,
              {{"gamma", "0.29289321881345248", "the diagonal entry"}}},
             {"bdf2", "", 2, false, make<TwoStepBdf>},
             {"adams2", "", 2, false, make<TwoStepAdams>, Exponent::linear},
             {"euler2", "", 2, false, make<RosenbrockEuler>, Exponent::jacobian},
             {"careless", "", 2, false, make<TwoStepAdams>},
             {"audit",
              "",
              1,
              false,
              make<Audit>,
              Exponent::linear,
              {{"shifts", "3", ""}, {"matrix", "linear", ""}, {"phi", "true", ""}}})
