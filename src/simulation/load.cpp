#include <fmt/format.h>

#include <tarry/problem.hpp>

#include "model/model_file.hpp"
#include "simulation/simulation.hpp"

namespace tarry {
namespace {

System system_in(const model::ModelFile& file) {
  const model::Simulation simulation(file.comm(), model::read_model(file));
  simulation.model().require_cells("a Problem has a fixed number of unknowns");
  System system = simulation.system();
  // Only a program that asks for vectors needs it, and it takes longer than a small run does.
  system.dm = system.make_dm();
  // The program may change its working folder before it reads the model again.
  model::ModelFile kept = file;
  kept.make_paths_absolute();
  system.with_end = [kept = std::move(kept)](double end) {
    model::ModelFile longer = kept;
    longer.set(fmt::format("time.end={:.17e}", end), "advance_to");
    // The limits on output do not concern a solver.
    for (const model::Value& entry : kept.document().entries_of("output"))
      longer.remove(entry.path);
    return system_in(longer);
  };
  return system;
}

}  // namespace

Problem load(MPI_Comm comm, const std::string& path, const std::vector<std::string>& overrides) {
  model::ModelFile file(Comm::duplicate(comm), path);
  for (const std::string& assignment : overrides) file.set(assignment);
  return system_in(file).to_problem();
}

}  // namespace tarry
