#pragma once

#include "model/model_file.hpp"
#include "simulation/family.hpp"
#include "solver/integrator.hpp"
#include "study/study.hpp"

namespace tarry::study {

/// With the study's options above its own.
model::Model with_options(model::Model model, const Study& study);

/// One run of a study, ready to solve.
class Job {
 public:
  /// Collective on the ranks of `file`. `forced` outrank all other options. It writes nothing.
  /// `study` must outlive it. @throws InputError
  Job(Study& study, const model::ModelFile& file, const std::vector<Setting>& forced = {});
  /// The same for a member of `family`.
  Job(Study& study, model::Family& family, std::span<const double> values,
      const std::vector<Setting>& forced = {});
  /// The same for a simulation of `file` that has the options of the study.
  Job(Study& study, model::ModelFile file, std::unique_ptr<model::Simulation> simulation,
      const std::vector<Setting>& forced);

  [[nodiscard]] const model::Model& model() const { return simulation_->model(); }
  [[nodiscard]] model::Simulation& simulation() { return *simulation_; }
  [[nodiscard]] Integrator& loop() { return loop_; }
  [[nodiscard]] const Integrator& loop() const { return loop_; }

  /// Has every step compared with the exact solution, if there is one.
  void measure_errors();
  /// A model file that repeats this run with no further arguments.
  [[nodiscard]] std::string text_as_run();

  void warn_of_model();
  /// Of what the steps have shown since that.
  void warn_of_steps();
  /// Of those that nothing has read. PETSc's inner objects read theirs during the first step.
  void warn_of_options();

 private:
  void check_unused_keys();

  Study& study_;
  model::ModelFile file_;
  std::unique_ptr<model::Simulation> simulation_;
  Integrator loop_;
  std::vector<std::string> warnings_;
  std::size_t loop_warnings_given_ = 0;
};

}  // namespace tarry::study
