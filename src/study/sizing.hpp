#pragma once

#include <memory>

#include "phi/traffic.hpp"
#include "study/run/job.hpp"

namespace tarry::study {

/// Sizes the model of a study for ranks that are not there. It sets the equations up on a domain
/// that is small enough for any machine, and chooses the method and the engine for the real one.
/// It does not communicate.
class Sizing {
 public:
  /// `study` must outlive it. @throws InputError
  Sizing(Study& study, int ranks, int nodes);

  /// On the small domain.
  [[nodiscard]] Job& job() { return *job_; }
  /// It has the real size, and cannot be started.
  [[nodiscard]] const Integrator& loop() const { return *loop_; }
  [[nodiscard]] const Description::Share& share() const { return share_; }

 private:
  void share_out();
  void count_messages();

  model::Model model_;
  std::unique_ptr<Job> job_;
  std::unique_ptr<Integrator> loop_;
  phi::Spread spread_;
  Description::Share share_;
};

}  // namespace tarry::study
