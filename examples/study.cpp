// Finds the delay at which the steady state of a model loses its stability, and runs the model a
// little beyond it. The model needs a parameter tau, and the threshold must lie from LOW to HIGH.
//
//   mpirun -n 2 build/examples/study MODEL LOW HIGH FOLDER
//   build/tarry plot FOLDER

#include <petscsys.h>

#include <string>

#include <tarry/tarry.hpp>

namespace {

void study(const std::string& path, const char* low, const char* high, const char* folder) {
  tarry::Model model(PETSC_COMM_WORLD, path);

  tarry::RootsSettings search;
  search.threshold = {.name = "tau", .from = model.evaluate(low), .to = model.evaluate(high)};
  const double threshold = model.roots(search).crossings[0].value;
  PetscPrintf(PETSC_COMM_WORLD, "stability changes at tau = %.8g\n", threshold);

  model.set("tau=" + std::to_string(1.2 * threshold));
  tarry::RunSettings settings;
  settings.options = "-ts_rtol 1e-7";
  settings.output.folder = folder;
  const tarry::RunResult result = model.run(settings);
  for (const tarry::Observed& observed : result.observations) {
    PetscPrintf(PETSC_COMM_WORLD, "%s lies from %.6g to %.6g\n", observed.name.c_str(),
                observed.statistics.min, observed.statistics.max);
  }
  for (const std::string& warning : result.warnings)
    PetscFPrintf(PETSC_COMM_WORLD, stderr, "warning: %s\n", warning.c_str());
}

}  // namespace

int main(int argc, char** argv) {
  const tarry::Session session(argc, argv);
  try {
    if (argc < 5) throw tarry::InputError("usage: study MODEL LOW HIGH FOLDER");
    study(argv[1], argv[2], argv[3], argv[4]);
  } catch (const tarry::CollectiveError& error) {
    PetscFPrintf(PETSC_COMM_WORLD, stderr, "%s\n", error.what());
    return 1;
  }
}
