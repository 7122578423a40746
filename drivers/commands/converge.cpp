#include <fmt/format.h>

#include <tarry/options.hpp>

#include "shell/study_flags.hpp"

namespace tarry::cli {
namespace {

template <class Number>
std::string text_of(std::optional<Number> value, const char* format, const char* absent) {
  return value ? fmt::format(fmt::runtime(format), *value) : absent;
}

std::string screen_row(const ConvergenceResult::Level& level) {
  if (level.root) {
    return fmt::format("{:>9}{:>18.10g}{:>18.10g}{:>13}{:>8}{:>10.3f}\n",
                       text_of(level.cells, "{}", "-"), level.root->real(), level.root->imag(),
                       text_of(level.error, "{:.4e}", "-"), text_of(level.order, "{:.2f}", "-"),
                       level.seconds);
  }
  return fmt::format("{:>14}{:>9}{:>11}{:>13}{:>8}{:>10.3f}\n",
                     text_of(level.dt, "{:.6g}", "adaptive"), text_of(level.cells, "{}", "-"),
                     level.steps, text_of(level.error, "{:.4e}", "-"),
                     text_of(level.order, "{:.2f}", "-"), level.seconds);
}

std::string screen_heading(const ConvergenceResult& result) {
  if (result.is_of_roots) {
    return fmt::format(
        "{}\n  the rightmost root; the error is its change from the level "
        "before\n\n{:>9}{:>18}{:>18}{:>13}{:>8}{:>10}\n",
        result.title, "cells", "real part", "imaginary part", "error", "order", "seconds");
  }
  return fmt::format(
      "{}\n  method {}; the error is the largest {}\n\n{:>14}{:>9}{:>11}{:>13}{:>8}{:>10}\n",
      result.title, result.method,
      result.has_exact_solution ? "at any step" : "change from the level before, at the end", "dt",
      "cells", "steps", "error", "order", "seconds");
}

void study_convergence(const Arguments& arguments, Console& console) {
  auto settings = settings_for<ConvergenceSettings>(console);
  settings.output = output_of(arguments);
  if (const auto text = arguments.value("levels")) {
    settings.levels =
        static_cast<int>(whole_number(*text, "--levels", 2, ConvergenceSettings::most_levels));
  }
  settings.finds_roots = arguments.has("roots");
  settings.in_space = arguments.has("space");
  std::size_t rows = 0;
  settings.on_result = [&](const ConvergenceResult& result) {
    console.keep(result);
    if (result.levels.empty() && result.outcome.is_ok()) console.say(screen_heading(result));
    while (rows < result.levels.size()) console.say(screen_row(result.levels[rows++]));
  };
  console.say_where(model_of(arguments).converge(settings));
}

}  // namespace

Command converge_command() {
  const std::vector<Flag> flags{
      {"levels", "N", "how many runs (4)"},
      {"space", "", "halve the cell size, and not the step"},
      {"roots", "", "with --space, follow the rightmost root in place of a run"}};
  return {"converge", "Halve the step or the cell size again and again, and report the order",
          with_output_flags(flags), study_convergence};
}

}  // namespace tarry::cli
