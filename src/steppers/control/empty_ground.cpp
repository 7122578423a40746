#include "steppers/control/empty_ground.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "algebra/simd.hpp"
#include "core/archive.hpp"
#include "history/old_past.hpp"

namespace tarry {
namespace {

/// Ground is empty below this share of a field's largest value, which leaves a transform ten
/// digits.
constexpr double empty_share = 1e-6;
/// It is full again above this one, so that a run does not change to and fro.
constexpr double full_share = 1e-4;
/// A field may vanish on this many surfaces, such as its nodes and sides, and have no empty ground.
constexpr double most_surfaces = 4;
/// What a transform adds in a step, and the most that some hundred steps leave.
constexpr double rounding_of_a_transform = 1e-16;
constexpr double rounding_left = 1e-13;
/// The first looks come sooner, since a field may set out from zero.
constexpr int steps_between_looks = 16;
/// The states and times that may come are tried less often, as they cost some twenty evaluations.
constexpr int looks_between_forecasts = 8;
constexpr int times_in_a_forecast = 4;

TARRY_VECTORISED double count_up_to(double limit, const double* values, std::size_t length,
                                    std::size_t stride) {
  double count = 0;
#pragma omp simd reduction(+ : count)
  for (std::size_t i = 0; i < length; ++i) count += std::abs(values[i * stride]) <= limit ? 1 : 0;
  return count;
}

}  // namespace

EmptyGround::EmptyGround(Evaluator& evaluator, double tolerance)
    : evaluator_(evaluator),
      layout_(evaluator.system().layout),
      tolerance_(tolerance),
      peaks_(layout_.unknowns()),
      growing_(layout_.unknowns()) {}

bool EmptyGround::is_fertile() const { return std::ranges::count(growing_, 1.0) > 0; }

std::vector<Fertility::Field> EmptyGround::bare_fields(std::span<const double> largest,
                                                       double share) const {
  const System& system = evaluator_.system();
  const Array& u = evaluator_.history().newest().values;
  std::vector<double> counts(layout_.unknowns());
  layout_.for_each_run([&](std::size_t entry, std::size_t length, std::size_t unknown) {
    counts[unknown] +=
        count_up_to(share * largest[unknown], &u[entry], length, layout_.run_stride());
  });
  for (const std::size_t entry : system.layout.dirichlet()) {
    const std::size_t unknown = layout_.unknown_of(entry);
    counts[unknown] -= std::abs(u[entry]) <= share * largest[unknown] ? 1 : 0;
  }
  system.comm.sum(counts);
  const double surface = std::pow(layout_.unknown_size(), 1 - 1.0 / std::max(system.dimension, 1));
  std::vector<Fertility::Field> fields;
  for (std::size_t unknown = 0; unknown < counts.size(); ++unknown) {
    if (counts[unknown] > most_surfaces * surface)
      fields.push_back({unknown, share * largest[unknown]});
  }
  return fields;
}

bool EmptyGround::review() {
  if (age_ < wait_ || !layout_.has_fields()) return false;
  age_ = 0;
  wait_ = std::clamp(2 * wait_, 1, steps_between_looks);
  const std::vector<double> largest = layout_.largest(evaluator_.history().newest().values);
  std::ranges::transform(peaks_, largest, peaks_.begin(),
                         [](double a, double b) { return std::max(a, b); });
  const bool was_fertile = is_fertile();
  if (was_fertile) {
    const auto is_growing = [&](const auto& field) { return growing_[field.unknown] == 1; };
    if (std::ranges::any_of(bare_fields(largest, full_share), is_growing)) return false;
    std::ranges::fill(growing_, 0.0);
  }

  std::vector<Fertility::Field> fields = bare_fields(largest, empty_share);
  // A field that is zero throughout has no rounding, though it may pass on that of another.
  const auto count = static_cast<std::size_t>(
      std::ranges::count_if(fields, [](const auto& field) { return field.empty_below > 0; }));
  if (std::exchange(bare_count_, count) != count || was_fertile) looks_ = 0;
  if (count > 0) {
    test(fields, looks_ == 0);
    looks_ = (looks_ + 1) % looks_between_forecasts;
  }
  return is_fertile() != was_fertile;
}

void EmptyGround::test(std::span<Fertility::Field> fields, bool looks_ahead) {
  const double t = evaluator_.history().newest().t;
  const double rest = std::max(evaluator_.system().end.value_or(t) - t, 0.0);
  // Half the rate that brings rounding up to the tolerance by the end, if the end is known.
  const double least_rate =
      rest > 0 ? std::log(tolerance_ / rounding_of_a_transform) / (2 * rest) : 0;
  Fertility fertility(evaluator_, layout_, fields, least_rate);
  fertility.test();
  if (looks_ahead) {
    // A trough regrows once its predators or its own crowded past are gone, and an epidemic once
    // its hosts are back or its season has come.
    fertility.test_at_rest(t, std::vector<double>(peaks_.size()));
    for (int k = 0; k < times_in_a_forecast; ++k)
      fertility.test_at_rest(t + rest * std::fmod(k * std::numbers::phi, 1.0), peaks_);
  }
  for (const Fertility::Field& field : fields) growing_[field.unknown] = field.grows ? 1 : 0;
}

void EmptyGround::clear_rounding() {
  History& history = evaluator_.history();
  for (std::size_t back = 0; back < history.size(); ++back) {
    History::Node& node = history.newest(back);
    // No transform has touched the initial state.
    if (node.t == evaluator_.system().start) break;
    const std::vector<double> largest = layout_.largest(node.values);
    layout_.for_each([&](std::size_t entry, std::size_t unknown) {
      if (std::abs(node.values[entry]) < rounding_left * largest[unknown]) node.values[entry] = 0;
    });
  }
  if (history.old() != nullptr) history.old()->clear_below(evaluator_.system().comm, rounding_left);
  evaluator_.revise();
}

void EmptyGround::transfer(const Archive& archive) {
  archive.require_version("empty_ground", 1);
  archive.exactly("peaks", peaks_);
  archive.exactly("growing", growing_);
  archive.value("age", age_);
  archive.value("wait", wait_);
  archive.value("looks", looks_);
  archive.value("bare_count", bare_count_);
}

}  // namespace tarry
