#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <tarry/error.hpp>
#include <tarry/problem.hpp>
#include <tarry/solver.hpp>

#include "core/petsc.hpp"
#include "core/text.hpp"
#include "solver/solver_parts.hpp"

namespace tarry {

Options& Solver::Parts::options() {
  if (integrator) throw InputError("a solver's options cannot change once it has been used");
  return system.options;
}

namespace {

void print_warnings(const Integrator& integrator, std::size_t first) {
  const std::vector<std::string>& warnings = integrator.warnings();
  for (std::size_t i = first; i < warnings.size(); ++i) {
    check(PetscFPrintf(integrator.system().comm.get(), PETSC_STDERR, "warning: %s\n",
                       warnings[i].c_str()));
  }
}

}  // namespace

std::unique_ptr<Integrator> Solver::Parts::new_integrator(const System& system) {
  auto made = std::make_unique<Integrator>(system);
  // The command line is shared with others, but these options can be meant for nobody else.
  for (const Setting& left : made->options().unused()) {
    if (!left.name.starts_with("-ts_") && !left.name.starts_with("-phi_")) continue;
    left.refuse("does not apply to this solver" +
                suggestion(left.name, made->options().known_names()));
  }
  print_warnings(*made, 0);
  return made;
}

void Solver::Parts::extend_to(double t) {
  if (!system.with_end || !std::isfinite(t) || (integrator && integrator->is_advancing())) return;
  const double end = system.end.value();
  if (t <= end + system.resolution().same_time(end)) return;
  // The span at least doubles, so that many short advances read the model only a few times.
  System longer = system.with_end(std::max(t, 2 * end - system.start));
  longer.options = system.options;
  if (integrator) {
    std::unique_ptr<Integrator> successor = new_integrator(longer);
    successor->take_over(*integrator);
    integrator = std::move(successor);
  }
  system = std::move(longer);
}

Integrator& Solver::Parts::started() {
  if (!integrator) integrator = new_integrator(system);
  for (Integrator::Monitor& monitor : waiting) integrator->add_monitor(std::move(monitor));
  waiting.clear();
  integrator->start();
  return *integrator;
}

Solver::Solver(const Problem& problem)
    : parts_(std::make_unique<Parts>(Parts{System::of(problem), {}, {}, {}})) {}
Solver::Solver(Solver&& other) noexcept = default;
Solver& Solver::operator=(Solver&& other) noexcept = default;
Solver::~Solver() = default;

void Solver::set_options(const std::string& options) { parts_->options().insert(options); }
void Solver::set_options_prefix(const std::string& prefix) { parts_->options().set_prefix(prefix); }

void Solver::add_monitor(std::function<void(double, std::span<const double>)> monitor) {
  parts_->waiting.push_back(std::move(monitor));
}

void Solver::advance_to(double t) { static_cast<void>(advance_to(t, {})); }

bool Solver::advance_to(double t, std::function<bool()> wants_pause) {
  parts_->extend_to(t);
  const std::size_t printed = parts_->started().warnings().size();
  const bool has_arrived = parts_->integrator->advance_to(t, std::move(wants_pause));
  print_warnings(*parts_->integrator, printed);
  parts_->integrator->options().note_forwarded();
  return has_arrived;
}

Vec Solver::solution() {
  const System& system = parts_->system;
  Owned<Vec>& solution = parts_->solution;
  if (!solution && system.dm) {
    check(DMCreateGlobalVector(system.dm.get(), solution.out()));
  } else if (!solution) {
    const auto size = static_cast<PetscInt>(system.layout.size());
    check(VecCreateMPI(system.comm.get(), size, PETSC_DECIDE, solution.out()));
  }
  evaluate(time(), solution.get());
  return solution.get();
}

void Solver::evaluate(double t, Vec u) {
  Integrator& integrator = parts_->started();
  const System& system = integrator.system();
  PetscInt size = 0;
  check(VecGetLocalSize(u, &size));
  if (system.comm.any(static_cast<std::size_t>(size) != system.layout.size())) {
    throw InputError("the vector for the solution is not laid out like u");
  }
  Array scratch(system.layout.size());
  const auto state = integrator.state_at(t, scratch);
  integrator.throw_failure();
  std::ranges::copy(state, Entries<double>(u).values().begin());
}

double Solver::time() const {
  return parts_->integrator ? parts_->integrator->time() : parts_->system.start;
}
bool Solver::has_stopped() const { return parts_->integrator && parts_->integrator->has_stopped(); }
std::vector<EventRecord> Solver::events() const {
  if (parts_->integrator) return parts_->integrator->event_records();
  return Integrator::unused_events(parts_->system);
}
std::int64_t Solver::steps() const { return parts_->integrator ? parts_->integrator->steps() : 0; }
std::int64_t Solver::rejected_steps() const {
  return parts_->integrator ? parts_->integrator->rejected() : 0;
}
std::int64_t Solver::rhs_evaluations() const {
  return parts_->integrator ? parts_->integrator->evaluations() : 0;
}

}  // namespace tarry
