#include "study/accuracy/complaints.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <vector>

namespace tarry::study {
namespace {

/// An error counts as confined if its mean over the domain is this many times less.
constexpr double confinement = 10;

std::string first_few(std::vector<std::string> parts) {
  constexpr std::size_t most = 4;
  if (parts.size() > most) {
    parts.resize(most);
    parts.emplace_back("and more");
  }
  return fmt::format("{}", fmt::join(parts, ", "));
}

std::string of_slow_convergence(const Trial& last, std::string_view key) {
  std::string text =
      last.is_compared() && confinement * last.mean_error < std::min(last.error, 1.0)
          ? fmt::format(
                "that error is confined to a small part of the domain, as at a jump or a corner, "
                "where more cells hardly help; its mean over the points is about {:.1g}",
                last.mean_error)
          : "the error falls too slowly with more cells";
  if (!last.observed.empty()) text += "; the observations may be off: " + last.observed;
  return text + fmt::format("; give {} to choose the points yourself", key);
}

}  // namespace

std::string complaint_at(Ending ending, const Trial& last, bool has_given_steps,
                         std::string_view key) {
  switch (ending) {
    case Ending::fails:
      return "other rungs have failed, so none vouches for this one";
    case Ending::chaotic:
      return has_given_steps
                 ? "the solution is chaotic, or else the steps are too loose; try a tighter "
                   "solver.rtol"
                 : "the solution magnifies the smallest errors, as a chaotic one does or a pattern "
                   "that grows from next to nothing; its statistics may still be sound";
    case Ending::steps_to_blame:
      return has_given_steps
                 ? "more cells do not help, so the steps may be to blame; tighten solver.rtol"
                 : "rounding, which the solution magnifies, allows no better";
    default:
      return of_slow_convergence(last, key);
  }
}

std::string errors_of(std::span<const ObservedDistance> observed, double factor, double accuracy) {
  std::vector<std::string> parts;
  for (const ObservedDistance& one : observed) {
    // A smaller distance may be chance.
    const double late = one.scale * std::max(factor * one.late, accuracy);
    const double largest = one.scale * factor * std::max(one.largest, one.at_start);
    parts.push_back(
        largest > 2 * late
            ? fmt::format("{} by {:.1g} (by {:.1g} near the end)", one.name, largest, late)
            : fmt::format("{} by {:.1g}", one.name, std::max(late, largest)));
  }
  return first_few(std::move(parts));
}

std::string doubts_of(std::span<const ObservedDistance> observed, double factor, double accuracy) {
  std::vector<std::string> parts;
  bool is_of_start = true;
  for (const ObservedDistance& one : observed) {
    const double largest = factor * std::max(one.largest, one.at_start);
    if (largest <= accuracy) continue;
    const bool is_later = factor * one.largest > accuracy;
    is_of_start = is_of_start && !is_later;
    parts.push_back(factor * one.late > accuracy
                        ? errors_of({&one, 1}, factor, accuracy)
                        : fmt::format("{} by {:.1g}{}", one.name, one.scale * largest,
                                      is_later ? " (but not near the end)" : ""));
  }
  if (parts.empty()) return "";
  return first_few(std::move(parts)) +
         (is_of_start ? "; that is only at the start, where the data jump, and "
                        "output.after would leave it out of the statistics"
                      : "; they converge too slowly for more cells to be worth their cost");
}

}  // namespace tarry::study
