// The Jacobian-vector product against central differences of F. The other side of a difference is a
// model of its own, with all its constants folded, on a past that has been changed.

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <cmath>

#include <tarry/error.hpp>

#include "delays/delayed_values.hpp"
#include "delays/evaluator.hpp"
#include "model/model_file.hpp"
#include "simulation/simulation.hpp"
#include "simulation/square_mesh.hpp"
#include "support/scratch.hpp"
#include "support/thrown.hpp"

namespace tarry::model {
namespace {

/// A change of the time, of two parameters, and of the solution by a multiple of `bump`.
struct Change {
  double t = 0;
  double p = 0;
  double q = 0;
  double u = 0;
};

/// A model's system on a past that follows its history formula, sampled at nodes from the start on.
class Probed {
 public:
  Probed(const ModelFile& file, std::vector<std::string> active)
      : simulation_(file.comm(), read_model(file, std::move(active))) {
    for (int k = 0; k <= 40; ++k) {
      History::Node& node = past.history().append(0.1 * k);
      node.stencil = History::widest_stencil;
      system().history(node.t, node.values);
    }
  }

  [[nodiscard]] const System& system() const { return simulation_.system(); }

  StateData state_at(double t) {
    StateData state{.t = t, .present = {past.at(t, Limit::before, present_), {}}, .delayed = {}};
    delayed_.fetch(past, t, state);
    return state;
  }

  std::vector<double> rate(double t) {
    std::vector<double> out(present_.size());
    rhs->evaluate(Rhs::Part::whole, state_at(t), out);
    return out;
  }

 private:
  Simulation simulation_;
  Faults faults_;
  DelayedValues delayed_{system().delays};
  Array present_{system().layout.size()};

 public:
  HistoryFunction past{system(), 1e-10, faults_};
  std::unique_ptr<Rhs> rhs = system().rhs.make(system(), faults_);
};

class Jvp : public test::InScratchFolder {
 protected:
  /// `x` is how the histories spell the position.
  void write_model(const std::string& rest, const std::string& x) {
    put("model.toml",
        fmt::format("time.end = 4\n"
                    "parameters = {{ p = 0.7, q = 1, r = 'q*sqrt(p)', base = 1, bump = 0 }}\n"
                    "equations = {{ u = 0, v = 'u*v' }}\n"
                    "history.u = 'base*(1 + 0.4*sin(1.3*t + {0})) + bump*cos(0.9*t - {0})'\n"
                    "history.v = 'base*(0.8 + 0.3*cos(t - {0})) + bump*sin(0.7*t + 2*{0})'\n{1}",
                    x, rest));
  }

  ModelFile file_with(const std::string& rate, const Change& change, double step) const {
    ModelFile file(world_, "model.toml");
    file.set("equations.u=" + rate);
    file.set("p", 0.7 + step * change.p, "");
    file.set("q", 1 + step * change.q, "");
    file.set("bump", step * change.u, "");
    return file;
  }

  std::vector<double> product(const std::string& rate, double t, const Change& change) const {
    Probed probed(file_with(rate, {}, 0), {"p", "q"});
    ModelFile bump_alone = file_with("u(t - 1)", change, 1);
    bump_alone.set("base", 0, "");
    Probed bump(bump_alone, {});
    Array scratch(bump.system().layout.size());
    const auto past_change = [&](auto entries, auto times, auto values) {
      for (std::size_t i = 0; i < entries.size(); ++i)
        values[i] = bump.past.at(times[i], Limit::before, scratch)[entries[i]];
    };

    const StateData state = probed.state_at(t);
    std::vector<double> present(state.present.owned.size());
    History::Sampler sampler(probed.past.history());
    History::Sampler bump_sampler(bump.past.history());
    for (std::size_t i = 0; i < present.size(); ++i)
      present[i] =
          bump_sampler(i, t, Limit::before) + change.t * sampler.slope(i, t, Limit::before);
    const std::array parameters{change.p, change.q};
    StateData direction{
        .t = change.t, .present = {present, {}}, .delayed = {}, .parameters = parameters};
    std::vector<double> out(present.size());
    probed.rhs->vary_delayed(state, probed.past, past_change, direction);
    probed.rhs->jvp(state, direction, 1, out);
    EXPECT_FALSE(probed.past.faults().first()) << probed.past.faults().first()->text;
    return out;
  }

  /// At one time whose delays reach the initial history, and at one that reads only nodes.
  void compare(const std::string& rate) const {
    constexpr double step = 1e-5;
    for (const double t : {0.337, 3.219}) {
      for (const Change change : {Change{.t = 1}, Change{.p = 1, .q = -0.6}, Change{.u = 1}}) {
        const auto at = [&](double sign) {
          return Probed(file_with(rate, change, sign * step), {}).rate(t + sign * step * change.t);
        };
        const std::vector<double> high = at(1);
        const std::vector<double> low = at(-1);
        const std::vector<double> found = product(rate, t, change);
        double size = 0;
        for (std::size_t i = 0; i < found.size(); i += 2) {
          const double wanted = (high[i] - low[i]) / (2 * step);
          EXPECT_NEAR(found[i], wanted, 1e-6 * (1 + std::abs(wanted)))
              << rate << " at t = " << t << ", entry " << i << ", by t " << change.t << ", by p "
              << change.p;
          size = std::max(size, std::abs(wanted));
        }
        EXPECT_GT(world_.max(size), 1e-3) << rate << " tests nothing at t = " << t;
      }
    }
  }
};

TEST_F(Jvp, AgreesWithDifferencesForDelaysOfTheWholeState) {
  write_model("define.w = 'u*v(t - r)*sin(t)'", "0.2");
  for (const char* rate :
       {"r*u*sin(p*t) + u^p + (v - 2)^2*q", "if(p > 0, q*u, 0) + (q - 1)*v - v(t - 1)*(-q)",
        "u(t - p)*v(t - 0.7)", "w(t - p) + w(t - 0.4)", "u(q*t - 0.5)", "u(t - p - 0.2*sin(q*t))",
        "u(t - p*v)", "w(t - 0.1 - p*u(t - q*v)^2)"})
    compare(rate);
}

TEST_F(Jvp, AgreesWithDifferencesForDistributedDelays) {
  write_model("", "0.2");
  for (const char* rate :
       {"integral(exp(-p*s)*u(t - s)^2, s, 0, r)", "integral(u(s)*v, s, t - p, t)",
        "integral(u(t - s), s, 0.1, p*v)", "u(t - integral(p*v(t - s), s, 0, 0.25))",
        "integral(integral(u(t - s - z), z, 0, 0.1*p), s, 0, 0.2)"})
    compare(rate);
}

TEST_F(Jvp, AgreesWithDifferencesOnAGrid) {
  write_model(
      "domain = { x = [0, 1], cells = 9 }\n"
      "boundary.u = { left = { neumann = 'p*u^2 + sin(t)*v(t - q)' }, right = { dirichlet = 1 } }\n"
      "boundary.v.all = { neumann = 'r' }",
      "x");
  for (const char* rate :
       {"p*lap(u) + dx(v)", "0.1*lap(u(t - p)) + div(q*v*grad(u))",
        "mean(p*u^2)*maximum(x*v(t - q)) + u(t - p, x = 0.3)", "u(t - p*mean(v))", "u(t - p - x*q)",
        "u(t - p*v)", "p*u(x = 1 - x)", "u(t - r, x = 0.5*p*x + 0.013)",
        "v(t - p*u, x = 0.3*q*u(t - 1) + 0.01*t)", "u(x = p)",
        "integral(u(t - s*p, x = 0.45*x + 0.013*q)*v, s, 0, 0.3)"})
    compare(rate);
}

TEST_F(Jvp, AgreesWithDifferencesOfExtremesBetweenThePoints) {
  for (const std::string domain : {"order = 4", "order = 'spectral', periodic = true"}) {
    write_model("domain = { x = [0, 1], y = [0, 1], cells = [9, 6], " + domain + " }", "(x + y*y)");
    compare("maximum(sin(3*p*x)*cos(4*y - 2)*u) + minimum(cos(5*x + y)*v(t - q))^2");
  }
}

TEST_F(Jvp, AgreesWithDifferencesAcrossJumpsInSpace) {
  put("square.msh", test::square_mesh);
  for (const std::string domain : {"x = [0, 1], cells = 9", "x = [0, 1], cells = 12, order = 4",
                                   "mesh = 'square.msh', refine = 2"}) {
    // The observation gives the model of the change the same breaks, and so the same points.
    write_model("domain = { " + domain +
                    " }\nboundary.u.all = { neumann = 'p*u' }\n"
                    "observe.part = 'integral(x > 0.37 and x < 0.6)'",
                "x");
    for (const char* rate : {"0.1*div(if(x < 0.37, p*u^2, 0.1*v(t - q))*grad(u))",
                             "0.1*div((p + 0.1*t + 3*(x > 0.37))*grad(u))/if(x < 0.6, q, v)"})
      compare(rate);
  }
}

TEST_F(Jvp, AgreesWithDifferencesOnAMesh) {
  put("square.msh", test::square_mesh);
  write_model(
      "domain = { mesh = 'square.msh', refine = 2 }\n"
      "boundary.u.all = { neumann = 'p*u*v(t - q)' }",
      "(x + y*y)");
  compare("0.1*q*lap(u(t - p)) + v(t - p*u, x = 0.31*q*u, y = 0.47*y + 0.1*p)");
}

TEST_F(Jvp, AgreesWithDifferencesOfUpwindedTerms) {
  put("square.msh", test::square_mesh);
  for (const std::string domain :
       {"x = [0, 1], y = [0, 1], cells = [9, 6]", "mesh = 'square.msh', refine = 2"}) {
    write_model("domain = { " + domain +
                    " }\nboundary.u.all = { neumann = '0.1*p*u*v(t - q)' }\n"
                    "boundary.v.all = { neumann = 0.3 }",
                "(2.9*x + 1.3*y*y + 0.37*y)");
    for (const char* rate : {"p*(v - 0.81)*dx(u)", "dy(q*u*v(t - p)*(x - 0.4 + y/7))",
                             "dx(p*u^2 - 1.5*u)", "div(q*u^2*grad(v))"})
      compare(rate);
  }
}

TEST_F(Jvp, FollowsTheSlopeOfASampledHistory) {
  put("past.csv", "t,u\n-2,1\n-1.4,3\n-0.9,0.5\n-0.3,2\n0,1\n");
  for (const std::string kind : {"cubic", "linear"}) {
    put("model.toml",
        "time.end = 4\nparameters.p = 0.7\nequations.u = 'u(t - p)'\n"
        "history.u = { file = 'past.csv', interpolation = '" +
            kind + "' }");
    Probed probed(ModelFile(world_, "model.toml"), {"p"});
    const StateData state = probed.state_at(0.2);
    const std::array by_p{1.0};
    StateData direction{.present = {}, .delayed = {}, .parameters = by_p};
    probed.rhs->vary_delayed(state, probed.past, {}, direction);
    const std::vector<double> later = probed.rate(0.2 + 1e-6);
    const std::vector<double> earlier = probed.rate(0.2 - 1e-6);
    for (std::size_t i = 0; i < later.size(); ++i)
      EXPECT_NEAR(direction.delayed[0].owned[i], (earlier[i] - later[i]) / 2e-6, 1e-7) << kind;
  }
}

TEST(HistorySlope, IsThatOfAStepsOwnPolynomialOnEitherSideOfANode) {
  History history(1, Resolution{});
  history.append(0).values[0] = 0;
  history.append(2).values[0] = 7;
  std::ranges::copy(std::array{3.0, 4.0}, history.add_polynomial(2, 2).begin());
  history.append(3).values[0] = 6;
  history.add_polynomial(1, 2)[0] = -1;
  History::Sampler sampler(history);
  EXPECT_DOUBLE_EQ(sampler.slope(0, 0, Limit::before), 1.5);
  EXPECT_DOUBLE_EQ(sampler.slope(0, 1, Limit::before), 3.5);
  EXPECT_DOUBLE_EQ(sampler.slope(0, 2, Limit::before), 5.5);
  EXPECT_DOUBLE_EQ(sampler.slope(0, 2, Limit::after), -1);
  EXPECT_DOUBLE_EQ(sampler.slope(0, 3, Limit::after), -1);
}

TEST_F(Jvp, NewtonsProductFollowsTheNewestNodeThroughEveryDelay) {
  for (const char* rate :
       {"u*mean(u*v) + lap(u^2)", "u(t - 0.03)^2*v(t - 0.14) + u(t - 1)", "u(t - 0.02*v^2)",
        "u(t - 0.1*x)*v", "u(t - 0.05, x = 1 - x)^2 + v(x = x/2)",
        "integral(exp(-s)*u(t - s)^2, s, 0, 0.25)"}) {
    SCOPED_TRACE(rate);
    write_model("domain = { x = [0, 1], cells = 9 }\nboundary.u.all = { neumann = 'u*v' }", "x");
    ModelFile file(world_, "model.toml");
    file.set(fmt::format("equations.u={}", rate));
    const Simulation simulation(world_, read_model(file));
    const System& system = simulation.system();
    Evaluator evaluator(system, 1e-10);
    for (int k = 0; k <= 20; ++k) {
      History::Node& node = evaluator.history().append(0.1 * k);
      node.stencil = 4;
      system.history(node.t, node.values);
    }
    evaluator.begin_step(1.9, 2);
    const std::span<double> u = evaluator.history().newest().values;
    const std::vector<double> base(u.begin(), u.end());
    std::vector<double> change(u.size());
    std::ranges::transform(base, change.begin(), [](double value) { return std::cos(9 * value); });
    const auto rate_at = [&](double distance) {
      for (std::size_t i = 0; i < u.size(); ++i) u[i] = base[i] + distance * change[i];
      evaluator.revise();
      std::vector<double> out(u.size());
      evaluator.rate(2, Limit::before, u, nullptr, out);
      return out;
    };
    const std::vector<double> above = rate_at(1e-4);
    const std::vector<double> below = rate_at(-1e-4);
    std::vector<double> product = rate_at(0);
    evaluator.newest_jacobian_times(true, change, product);
    for (std::size_t i = 0; i < u.size(); ++i)
      EXPECT_NEAR(product[i], (above[i] - below[i]) / 2e-4, 1e-6);
  }
}

TEST_F(Jvp, AParameterThatShapesTheDomainIsRefused) {
  write_model("domain = { x = [0, '2*r'], cells = 4 }", "x");
  const ModelFile file(world_, "model.toml");
  const auto refusal = [&](const std::string& name) {
    return test::thrown<InputError>([&] { read_model(file, {name}); });
  };
  EXPECT_TRUE(test::holds(refusal("p"), "domain.x"));
  EXPECT_TRUE(test::holds(refusal("missing"), "'missing' is not a parameter"));
  EXPECT_EQ(read_model(file, {"bump"}).box.length[0], 2 * std::sqrt(0.7));
}

}  // namespace
}  // namespace tarry::model
