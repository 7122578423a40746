// A plug-in: the exponential Runge-Kutta method ETDRK4, in Krogstad's form (2005). On stiff
// problems that form keeps order 3 at worst, where Cox and Matthews's can fall to 2.
//
//   c++ -std=c++20 -O2 -shared -fPIC -I include examples/etdrk4.cpp -o etdrk4.so
//   tarry run examples/hutchinson-2d.toml --plugin etdrk4.so -ts_type etdrk4 -ts_dt 0.05

#include <memory>
#include <vector>

#include <tarry/plugin.hpp>

namespace {

/// Every vector is in the engine's modes, so a stage transforms once each way. A term's weights
/// are those of phi_0, phi_1, phi_2 and phi_3.
class Etdrk4 final : public tarry::plugin::Stepper {
 public:
  void attempt(tarry::plugin::Step& step) override {
    const double t = step.t();
    const double h = step.h();
    const auto u = step.u_modes();
    for (auto* vector : {&g1_, &g2_, &g3_, &g4_}) vector->resize(u.size());

    // Each stage is formed in the vector that then receives its g.
    step.remainder(t, u, g1_);
    step.phi(h / 2, {{{1}, u}, {{0, h / 2}, g1_}}, g2_);
    step.remainder(t + h / 2, g2_, g2_);
    step.phi(h / 2, {{{1}, u}, {{0, h / 2, -h}, g1_}, {{0, 0, h}, g2_}}, g3_);
    step.remainder(t + h / 2, g3_, g3_);
    step.phi(h, {{{1}, u}, {{0, h, -2 * h}, g1_}, {{0, 0, 2 * h}, g3_}}, g4_);
    step.remainder(t + h, g4_, g4_);

    step.phi(h,
             {{{1}, u},
              {{0, h, -3 * h, 4 * h}, g1_},
              {{0, 0, 2 * h, -4 * h}, g2_},
              {{0, 0, 2 * h, -4 * h}, g3_},
              {{0, 0, -h, 4 * h}, g4_}},
             step.result_modes());
  }

 private:
  std::vector<double> g1_;
  std::vector<double> g2_;
  std::vector<double> g3_;
  std::vector<double> g4_;
};

}  // namespace

TARRY_PLUGIN({.name = "etdrk4",
              .title = "Krogstad's exponential Runge-Kutta",
              .order = 4,
              .make = [] { return std::make_unique<Etdrk4>(); },
              .exponent = tarry::plugin::Exponent::linear,
              .work_states = 4})
