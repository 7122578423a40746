#include "simulation/family.hpp"

#include <gtest/gtest.h>

#include <filesystem>

#include "simulation/square_mesh.hpp"
#include "solver/integrator.hpp"
#include "support/scratch.hpp"

namespace tarry::model {
namespace {

using Families = test::InScratchFolder;

std::vector<double> final_state(const Simulation& simulation) {
  Integrator integrator(simulation.system());
  std::vector<double> last;
  integrator.add_monitor(
      [&](double, std::span<const double> u) { last.assign(u.begin(), u.end()); });
  integrator.advance_to(simulation.model().end);
  return last;
}

TEST_F(Families, ShareTheirMeshAndGiveWhatAFreshReadingGives) {
  put("square.msh", test::square_mesh);
  put("model.toml",
      "parameters = { p = 2, level = 2 }\ndomain = { mesh = 'square.msh', refine = 'level' }\n"
      "equations.u = '0.1*lap(u) - p*u(t - 0.1*p)'\nboundary.u.all = { neumann = 'p' }\n"
      "history.u = 'x*y'\ntime.end = 0.25\n");
  std::vector<ModelFile> files;
  std::vector<std::vector<double>> wanted;
  for (const auto& [p, level] : {std::pair{1, 2}, {0, 2}, {2, 3}}) {
    ModelFile& file = files.emplace_back(world_, "model.toml");
    ModelFile as_text = file;
    file.set("p", p, "");
    file.set("level", level, "");
    as_text.set("p=" + std::to_string(p));
    as_text.set("level=" + std::to_string(level));
    wanted.push_back(final_state(Simulation(world_, read_model(as_text))));
  }

  Family family;
  const auto first = family.member(files[0]);
  world_.on_root([] { std::filesystem::remove("square.msh"); });
  const auto second = family.member(files[1]);
  const auto finer = family.member(files[2]);
  EXPECT_EQ(&second->domain(), &first->domain());
  EXPECT_NE(&finer->domain(), &first->domain());
  EXPECT_EQ(final_state(*first), wanted[0]);
  EXPECT_EQ(final_state(*second), wanted[1]);
  EXPECT_EQ(final_state(*finer), wanted[2]);
  EXPECT_TRUE(world_.any(wanted[0] != wanted[1]));
}

}  // namespace
}  // namespace tarry::model
