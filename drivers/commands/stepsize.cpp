#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "shell/study_flags.hpp"

namespace tarry::cli {
namespace {

std::string describe(const StepBounds::Scheme& scheme) {
  std::string text = fmt::format("\n  imexbdf of order {}: ", scheme.order);
  if (scheme.theorem.empty()) {
    text += "no step is proven stable\n";
  } else {
    text +=
        scheme.bound ? fmt::format("stable for dt < {:.6g}", *scheme.bound) : "stable for every dt";
    text +=
        fmt::format(", by the theorem on {}\n",
                    scheme.theorem == "field of values" ? "the field of values" : scheme.theorem);
  }
  if (!scheme.exact || scheme.is_unconditional) return text;
  if (*scheme.exact == 0)
    return text + "    the equation itself is unstable for some length of the delay\n";
  if (std::isinf(*scheme.exact))
    return text + "    a scan of this small system finds every dt stable\n";
  return text + fmt::format("    the exact limit, over all lengths of the delay, is {:.6g}\n",
                            *scheme.exact);
}

std::string describe(const StepBounds& bounds) {
  std::string text = "  as linearised at the initial state\n";
  if (bounds.radius)
    text += fmt::format("  numerical radius {:.7g}, the least of {:.7g} for p = 0, 1, 2\n",
                        *bounds.radius, fmt::join(bounds.radii, ", "));
  if (!bounds.obstacle.empty())
    text += fmt::format(
        "  no theorem applies, since {}.\n  That does not mean that a run is unstable.\n",
        bounds.obstacle);
  for (const StepBounds::Scheme& scheme : bounds.schemes) text += describe(scheme);
  return text;
}

void report_bounds(const Arguments& arguments, Console& console) {
  auto settings = settings_for<StepBoundsSettings>(console);
  settings.output = output_of(arguments);
  settings.on_result = [&](const StepBoundsResult& result) {
    console.keep(result);
    // It comes first with no folder, so that a failure to write one does not lose it.
    if (!result.folder) console.say(result.title + '\n' + describe(result));
  };
  console.say_where(model_of(arguments).step_bounds(settings));
}

}  // namespace

Command stepsize_command() {
  return {"stepsize", "Give the fixed steps at which IMEX BDF is proven stable",
          with_output_flags(), report_bounds,
          R"(Options with one dash follow MODEL:
  -eps_*                tune the eigensolver
  -ksp_*, -pc_*         replace the sparse factorisation
)"};
}

}  // namespace tarry::cli
