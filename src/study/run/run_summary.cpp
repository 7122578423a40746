#include "study/run/run_summary.hpp"

#include "study/broadcast.hpp"

namespace tarry::study {

RunSummary summary_of(Job& job, const Recorder* recorder) {
  const Integrator& loop = job.loop();
  const System& system = loop.system();
  RunSummary summary{.t = loop.time(),
                     .method = loop.method().name,
                     .engine = loop.stepper().traits().engine,
                     .ranks = system.comm.size(),
                     .unknowns = system.layout.counted_size(),
                     .steps = loop.steps(),
                     .rejected_steps = loop.rejected(),
                     .rhs_evaluations = loop.evaluations(),
                     .history_bytes = loop.history_bytes(),
                     .longest_delay = system.longest_lag(),
                     .statistics_from = job.model().output.after,
                     .observations = {},
                     .errors = {},
                     .space = {},
                     .events = loop.event_records()};
  if (const auto& path = loop.settings().path) {
    summary.dt = path->step;
    summary.seed = path->seed;
  }
  if (recorder == nullptr) return summary;
  std::vector<double> values = recorder->last_values();
  std::vector<Statistics> statistics = recorder->statistics().of_observations();
  broadcast(system.comm, values);
  broadcast(system.comm, statistics);
  for (std::size_t i = 0; i < values.size(); ++i)
    summary.observations.push_back(
        {job.model().observations[i].name, values[i], statistics[i], {}});
  if (const model::ErrorMeter* meter = job.simulation().error_meter())
    summary.errors = meter->errors();
  return summary;
}

}  // namespace tarry::study
