#include <tarry/error.hpp>
#include <tarry/options.hpp>

#include "shell/study_flags.hpp"

namespace tarry::cli {
namespace {

Description describe(const Arguments& arguments, const Console& console) {
  constexpr int most_ranks = 1 << 20;
  auto settings = settings_for<JobSettings>(console);
  const auto ranks = arguments.value("ranks");
  const auto nodes = arguments.value("nodes");
  if (!ranks) {
    if (nodes) throw InputError("--nodes needs --ranks");
    return model_of(arguments).check(settings);
  }
  settings.ranks = static_cast<int>(whole_number(*ranks, "--ranks", 1, most_ranks));
  if (nodes) settings.nodes = static_cast<int>(whole_number(*nodes, "--nodes", 1, settings.ranks));
  return model_of(arguments).size_job(settings);
}

void check_model(const Arguments& arguments, Console& console) {
  const Description result = describe(arguments, console);
  console.keep(result);
  console.say(result.title + '\n' + result.text);
}

}  // namespace

Command check_command() {
  return {"check",
          "Say what a model means, and the method, engine and memory that it would use",
          {{"ranks", "N", "size a job on N ranks, without allocating the problem"},
           {"nodes", "M", "the nodes that those ranks are on (one for every 64)"}},
          check_model};
}

}  // namespace tarry::cli
