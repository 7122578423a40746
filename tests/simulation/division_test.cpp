#include "simulation/division.hpp"

#include <gtest/gtest.h>

#include <string>

#include "model/model_file.hpp"

namespace tarry::model {
namespace {

/// Of Hutchinson's equation, on a square with 512 cells to the unit.
ProcessGrid division_for(int ranks, int side, const std::string& options,
                         const std::string& equation = "") {
  ModelFile file(Comm(MPI_COMM_WORLD), TARRY_ROOT "/examples/hutchinson-2d.toml");
  file.set("domain.cells=" + std::to_string(512 * side));
  for (const std::string axis : {"x", "y"})
    file.set("domain." + axis + "=[0, " + std::to_string(side) + "]");
  if (!equation.empty()) file.set("equations.u=" + equation);
  Model model = read_model(file);
  model.options.insert(options);
  return choose_division(model, ranks, /*is_one_node=*/false);
}

}  // namespace

TEST(Division, GivesSlabsToTheTransformAndBlocksToAllElse) {
  const ProcessGrid slabs{1, 16, 1};
  const ProcessGrid blocks{4, 4, 1};
  for (const char* options : {"", "-ts_dt 0.1", "-ts_type expadams", "-phi_type transform"})
    EXPECT_EQ(division_for(16, 4, options), slabs) << options;
  for (const char* options :
       {"-phi_type chebyshev", "-ts_type vbdf", "-ts_type dp5", "-ts_dt 1e-9"})
    EXPECT_EQ(division_for(16, 4, options), blocks) << options;
  const std::string varying = "div(0.01*(1 + x)*grad(u)) - u(t - 1)";
  EXPECT_EQ(division_for(16, 4, "", varying), slabs);
  EXPECT_EQ(division_for(16, 4, "-ts_type expadams", varying), blocks);
  EXPECT_EQ(division_for(16, 4, "-ts_type vbdf -da_processors_x 2"), (ProcessGrid{2, 8, 1}));
  EXPECT_EQ(division_for(2, 1, "-ts_type vbdf"), (ProcessGrid{1, 2, 1}));
}

TEST(Division, FollowsAutoToVbdfOnThousandsOfRanks) {
  EXPECT_EQ(division_for(256, 16, ""), (ProcessGrid{1, 256, 1}));
  EXPECT_EQ(division_for(1024, 32, ""), (ProcessGrid{32, 32, 1}));
  EXPECT_EQ(division_for(4096, 64, ""), (ProcessGrid{64, 64, 1}));
  EXPECT_EQ(division_for(4096, 64, "-ts_type expadams"), (ProcessGrid{1, 4096, 1}));
}

}  // namespace tarry::model
