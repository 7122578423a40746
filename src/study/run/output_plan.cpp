#include "study/run/output_plan.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <tarry/error.hpp>
#include <tarry/text.hpp>

#include "io/run_folder.hpp"

namespace tarry::study {

OutputTimes observation_times(const model::Model& model, double longest_lag) {
  if (model.output.times) return {model.start, *model.output.times};
  // An oscillation that a delay drives lasts two delays or more, and this resolves it.
  const double span = model.end - model.start;
  const double wanted =
      longest_lag > 0 ? std::clamp(longest_lag / 10, span / 10000, span / 100) : span / 100;
  return {model.start, model.output.every.value_or(round_interval(wanted))};
}

OutputTimes snapshot_times(const model::Model& model) {
  return {model.start, model.output.fields_every.value_or((model.end - model.start) / 10)};
}

void require_disk(const Job& job, const std::filesystem::path& folder, bool overwrite) {
  const model::Model& model = job.model();
  const Integrator& loop = job.loop();
  const System& equation = loop.system();
  const double state = sizeof(double) * static_cast<double>(equation.layout.global_size());
  // Most numbers take 19, and short ones should not get a run refused.
  constexpr double bytes_for_a_cell = 16;
  const double rows =
      observation_times(model, equation.longest_lag()).count(loop.time(), model.end) *
      bytes_for_a_cell * static_cast<double>(model.observations.size() + 1);
  const double snapshots =
      model.box.dimension > 0 ? snapshot_times(model).count(loop.time(), model.end) * state : 0;
  // Only fixed steps tell how long the history will be.
  double checkpoint = static_cast<double>(loop.history_bytes());
  if (const Settings& settings = loop.settings(); !settings.adaptive) {
    const double kept = std::min(equation.max_delay(), model.end - model.start);
    checkpoint = std::max(checkpoint, loop.history_states(kept / settings.step.value()) * state);
  }
  equation.comm.on_root([&] {
    const double room = RunFolder::room(folder, overwrite);
    if (rows + snapshots + checkpoint <= room) return;
    const char* advice = checkpoint > std::max(rows, snapshots) ? "use fewer cells or a longer step"
                         : rows > snapshots                     ? "raise output.every"
                                                                : "raise output.fields_every";
    throw InputError(fmt::format(
        "the output needs about {}, and the disk of '{}' has {} free; {}, or write to another disk",
        readable_bytes(rows + snapshots + checkpoint), folder.string(), readable_bytes(room),
        advice));
  });
}

}  // namespace tarry::study
