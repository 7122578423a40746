#include "solver/view.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <sstream>

#include "core/petsc.hpp"
#include "core/text.hpp"
#include "solver/integrator.hpp"

namespace tarry {
namespace {

void print(const Integrator& integrator, const std::string& text) {
  // A closed pipe would fail on rank 0 alone.
  static_cast<void>(PetscPrintf(integrator.system().comm.get(), "%s", text.c_str()));
}

}  // namespace

std::string describe_steps(const Integrator& integrator) {
  const Settings& settings = integrator.settings();
  if (!settings.adaptive) {
    return fmt::format("fixed steps of at most {:g}",
                       std::min(settings.step.value(), settings.longest_step));
  }
  const double relative = settings.tolerances.relative;
  const auto& absolute = settings.tolerances.absolute;
  if (absolute.size() == 1 && absolute[0])
    return fmt::format("adaptive steps, rtol {:g}, atol {:g}", relative, *absolute[0]);
  const auto given =
      std::ranges::count_if(absolute, [](const auto& one) { return one.has_value(); });
  return fmt::format("adaptive steps, rtol {:g}{}", relative,
                     given == 0
                         ? " of each unknown's own scale"
                         : ", atol for " + counted(static_cast<std::size_t>(given), "unknown"));
}

void print_view(const Integrator& integrator) {
  const System& system = integrator.system();
  const Method& method = integrator.method();
  const auto ranks = static_cast<std::size_t>(system.comm.size());
  std::string text =
      fmt::format("TS Object: (tarry) {}\n  type: {} ({})\n",
                  counted(ranks, "MPI process", "MPI processes"), method.name, method.title);
  if (const std::string& reason = integrator.settings().why_method; !reason.empty())
    text += fmt::format("    chosen because {}\n", reason);
  std::istringstream details(integrator.stepper().describe());
  for (std::string line; std::getline(details, line);) text += fmt::format("    {}\n", line);
  text += fmt::format("  {}\n", describe_steps(integrator));
  text += fmt::format("  unknowns={}, delays={}, past kept={:g}, history={}\n",
                      system.layout.counted_size(), system.delays.size(), system.max_delay(),
                      readable_bytes(static_cast<double>(integrator.history_bytes())));
  text += fmt::format("  time={:g}, steps={}, rejected={}, starts={}, RHS evaluations={}\n",
                      integrator.time(), integrator.steps(), integrator.rejected(),
                      integrator.restarts(), integrator.evaluations());
  print(integrator, text);
}

void print_step(const Integrator& integrator, double h, double t, std::int64_t number) {
  print(integrator, fmt::format("{} TS dt {:g} time {:.12g}\n", number, h, t));
}

void print_verdict(const Integrator& integrator, double h, const Verdict& verdict) {
  print(integrator,
        fmt::format("      TSAdapt {} step {} {} t={:.12g} + {:.3e}: {}\n",
                    integrator.method().name, integrator.steps(),
                    verdict.error <= 1 ? "accepted" : "rejected", integrator.time(), h,
                    verdict.failure != nullptr
                        ? verdict.failure
                        : fmt::format("the error is {:.3g} times the tolerance", verdict.error)));
}

}  // namespace tarry
