// A root is called neutral if it belongs to a translation, so none may be claimed falsely.

#include <gtest/gtest.h>

#include "model/model_file.hpp"
#include "simulation/simulation.hpp"
#include "support/scratch.hpp"

namespace tarry::model {
namespace {

using Translations = test::InScratchFolder;

TEST_F(Translations, AreThoseAxesAlongWhichNoTermMarksAPosition) {
  put("torus.toml",
      "domain = { x = [0, 1], y = [0, 1], cells = 4, periodic = true }\n"
      "define.square = 'u^2'\nhistory.u = 1\ntime.end = 1\n");
  for (const auto& [term, axes] : {std::pair<std::string, std::size_t>{"u(t - 1)", 2},
                                   {"cos(2*pi*x)*u", 1},
                                   {"u(t - 2 - cos(2*pi*x))", 2},
                                   {"u(x = x + 0.25)", 2},
                                   {"square(x = x + u(t - 1))", 2},
                                   {"u(x = 1 - x)", 1},
                                   {"u(t - 1, y = 0.5)", 1},
                                   {"u(x = y)", 0},
                                   {"u(x = x + random(1))", 0},
                                   {"integral(u(t - s, x = x - s), s, 0, 1)", 2},
                                   {"integral(cos(2*pi*y)*u(t - s), s, 0, 1)", 1}}) {
    ModelFile file(world_, "torus.toml");
    file.set("equations.u=lap(u) - " + term);
    const Simulation simulation(world_, read_model(file));
    EXPECT_EQ(simulation.system().translations(Array(16)).size(), axes) << term;
  }
}

}  // namespace
}  // namespace tarry::model
