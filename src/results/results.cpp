#include <tarry/results.hpp>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>
#include <new>

#include <tarry/error.hpp>
#include <tarry/text.hpp>

namespace tarry {

Outcome Outcome::of(const std::exception& error) {
  if (dynamic_cast<const InputError*>(&error) != nullptr) return {Status::bad_input, error.what()};
  if (dynamic_cast<const SolveError*>(&error) != nullptr)
    return {Status::solve_failed, error.what()};
  if (dynamic_cast<const Stopped*>(&error) != nullptr) return {Status::stopped, error.what()};
  const bool is_memory = dynamic_cast<const std::bad_alloc*>(&error) != nullptr;
  return {Status::machine_failed, is_memory ? "the memory ran out" : error.what()};
}

const char* Outcome::status_name() const {
  constexpr std::array names{"ok", "machine_failed", "bad_input", "solve_failed", "stopped"};
  return names[static_cast<std::size_t>(status)];
}

std::string SpaceSummary::text() const {
  if (refine) return fmt::format("{} cells (refine = {})", cells.at(0), *refine);
  return fmt::format("{} cells of {}", fmt::join(cells, " by "),
                     order ? fmt::format("order {}", *order) : "spectral order");
}

const Observed& RunSummary::observation(const std::string& name) const {
  std::vector<std::string> names;
  for (const Observed& observed : observations) {
    if (observed.name == name) return observed;
    names.push_back(observed.name);
  }
  throw InputError(fmt::format("'{}' is not an observation of the model{}", abridged(name),
                               suggestion(name, names)));
}

}  // namespace tarry
