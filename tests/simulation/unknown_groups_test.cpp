// Many fields share a few probes of the Jacobian, and it stays right.

#include "simulation/unknown_groups.hpp"

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <cmath>

#include "core/petsc.hpp"
#include "delays/evaluator.hpp"
#include "model/model_file.hpp"
#include "simulation/simulation.hpp"
#include "support/scratch.hpp"

namespace tarry::model {
namespace {

class ManyFields : public test::InScratchFolder {
 protected:
  /// Each field reads the next in its rate, and two more only through its conditions.
  Model ring(int size) {
    std::string text = "time.end = 1\ndomain = { x = [0, 1], cells = 9 }\n";
    for (int i = 0; i < size; ++i) {
      text += fmt::format(
          "equations.u{0} = 'div((1 + u{0}^2)*grad(u{0})) + lap(u{1}) - u{0}*u{1}'\n"
          "history.u{0} = 'sin({0} + x)'\n"
          "boundary.u{0} = {{ left.neumann = '{2}', right.flux = 'u{1}^2' }}\n",
          i, (i + 1) % size, i % 3 == 0 ? fmt::format("2*u{}", (i + 7) % size) : "0");
    }
    put("model.toml", text);
    return read_model(ModelFile(world_, "model.toml"));
  }
};

TEST_F(ManyFields, NeedNoMoreGroupsThanFew) {
  for (const int size : {30, 300}) {
    const Model model = ring(size);
    std::vector<expr::Id> rates;
    for (const Unknown& unknown : model.unknowns) rates.push_back(unknown.rate.id);
    EXPECT_LE(UnknownGroups(model, rates).size(), 6U) << size;
  }
}

TEST_F(ManyFields, HaveAJacobianThatAgreesWithTheProduct) {
  const Simulation simulation(world_, ring(30));
  const System& system = simulation.system();
  Faults faults;
  const auto rhs = system.rhs.make(system, faults);
  const std::size_t size = system.layout.size();
  Array u(size);
  Array wanted(size);
  std::vector<double> change(size);
  system.initial(u);
  for (std::size_t i = 0; i < size; ++i) change[i] = std::sin(100 * u[i]);
  const StateData state{.present = {u, {}}, .delayed = {}};
  rhs->jvp(state, {.present = {change, {}}, .delayed = {}}, 1, wanted);

  Mat jacobian = rhs->jacobian(state, {}, 1);
  Owned<Vec> in;
  Owned<Vec> out;
  check(MatCreateVecs(jacobian, in.out(), out.out()));
  std::vector<double> found(size);
  check(VecPlaceArray(in.get(), change.data()));
  check(VecPlaceArray(out.get(), found.data()));
  check(MatMult(jacobian, in.get(), out.get()));
  check(VecResetArray(in.get()));
  check(VecResetArray(out.get()));
  for (std::size_t i = 0; i < size; ++i) EXPECT_NEAR(found[i], wanted[i], 1e-10) << i;
}

}  // namespace
}  // namespace tarry::model
