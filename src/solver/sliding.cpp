#include "solver/sliding.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace tarry {
namespace {

constexpr int attempts_between_checks = 1000;
/// A run crawls if at its pace it has more attempts than this ahead.
constexpr double crawling_attempts = 1e5;

}  // namespace

SolveError sliding_error(std::string_view term, double t) {
  return SolveError(fmt::format(
      "the solution slides along the switch {} at t = {:.9g}: each side sends it back to the "
      "other; smooth the switch, as tanh(z/0.001) does sign(z)",
      term, t));
}

SolveError pile_up_error(std::string_view event, double t) {
  return SolveError(fmt::format(
      "the event {} piles up at t = {:.9g}: the gaps between its firings shrink to nothing; end "
      "the run before, or let its action leave the condition clearly false",
      event, t));
}

void SlidingAlarm::count_attempt(double t, double end) {
  if (attempts_++ == 0) since_ = t;
  if (attempts_ < attempts_between_checks) return;
  attempts_ = 0;
  if ((t - since_) / attempts_between_checks < (end - t) / crawling_attempts) check(t, end);
}

void SlidingAlarm::check(double t, double end, double step) {
  const System& system = evaluator_.system();
  if (!system.watch || !system.watch->find_sliding_point) return;
  const double ahead = t + std::max(step, (end - t) / crawling_attempts);
  std::optional<std::string> found;
  evaluator_.look_ahead(t, ahead, [&] {
    found = system.watch->find_sliding_point(dense_output(evaluator_, t, ahead));
  });
  if (found) throw sliding_error(*found, t);
}

}  // namespace tarry
