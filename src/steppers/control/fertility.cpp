#include "steppers/control/fertility.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace tarry {
namespace {

/// With more fields, or for the delays beyond this many, the test would cost more than a false
/// alarm.
constexpr std::size_t most_apart = 8;

/// By how much a pattern grows faster under A than a uniform field does.
double gain_of_patterns(const Operator& linear, std::size_t unknown) {
  if (!linear.structure) return 0;
  const Layout& box = linear.structure->layout;
  const auto symbol = [&](unsigned axes, double share) {
    double sum = 0;
    for (const auto& [coefficient, power] : linear.structure->unknowns[unknown].terms) {
      double term = coefficient;
      for (int axis = 0; axis < box.dimension; ++axis) {
        const double wave = (axes >> static_cast<unsigned>(axis) & 1U) * share;
        term *= std::pow(-4 * wave / (box.spacing[axis] * box.spacing[axis]), power[axis]);
      }
      sum += term;
    }
    return sum;
  };
  const auto& terms = linear.structure->unknowns[unknown].terms;
  const auto is_damping = [](const Monomial& term) {
    const int degree = term.power[0] + term.power[1] + term.power[2];
    return degree == 0 || (degree % 2 == 1) == (term.coefficient > 0);
  };
  if (std::ranges::all_of(terms, is_damping)) return 0;
  double best = symbol(0, 0);
  for (unsigned axes = 1; axes < 1U << static_cast<unsigned>(box.dimension); ++axes) {
    for (double share = 1; share > 1e-10; share *= 0.98) best = std::max(best, symbol(axes, share));
  }
  return best - symbol(0, 0);
}

}  // namespace

Fertility::Fertility(Evaluator& evaluator, const StateLayout& layout, std::span<Field> fields,
                     double least_rate)
    : evaluator_(evaluator),
      layout_(layout),
      fields_(fields),
      least_rate_(least_rate),
      u_(evaluator.history().newest().values),
      points_(layout.points()),
      state_(u_.size()),
      base_(u_.size()),
      rate_(u_.size()) {
  std::ranges::copy(u_, state_.begin());
  evaluator.save_delayed(evaluator.history().newest().t, Limit::after, u_, delayed_);
}

bool Fertility::is_empty(std::size_t point, const Field& field) const {
  return std::abs(u_[layout_.entry(point, field.unknown)]) <= field.empty_below;
}

void Fertility::test() { test(evaluator_.history().newest().t); }

void Fertility::test_at_rest(double t, std::span<const double> levels) {
  std::vector<double> rest(levels.begin(), levels.end());
  for (const Field& field : fields_) rest[field.unknown] = 0;
  layout_.for_each([&](std::size_t entry, std::size_t unknown) { state_[entry] = rest[unknown]; });
  for (std::size_t lag = 0; lag < delayed_.size(); ++lag) {
    const Lag& kind = evaluator_.system().delays[lag];
    if (!kind.gather && !kind.is_present()) std::ranges::copy(state_, delayed_[lag].begin());
  }
  test(t);
}

void Fertility::test(double t) {
  const std::size_t size = fields_.size();
  if (size > most_apart) {
    for (Field& field : fields_) field.grows = true;
  }
  if (std::ranges::any_of(fields_, &Field::grows)) return;
  for (Array* matrix : {&matrix_, &present_}) {
    if (matrix->data() == nullptr) *matrix = Array(points_ * size * size);
    std::ranges::fill(*matrix, 0.0);
  }
  evaluator_.rate(t, Limit::after, state_, &delayed_, base_);
  for (std::size_t b = 0; b < size; ++b) differentiate(t, b);
  eliminate();
  test_gathered(t);

  std::vector<double> found;
  for (const Field& field : fields_) found.push_back(field.grows ? 1 : 0);
  evaluator_.system().comm.max(found);
  for (std::size_t a = 0; a < size; ++a) fields_[a].grows = found[a] > 0;
  evaluator_.faults().clear();
}

void Fertility::differentiate(double t, std::size_t b) {
  // A field that is zero throughout has no scale, and no rounding to rise above.
  const double shift = fields_[b].empty_below > 0 ? fields_[b].empty_below / 10 : 1e-100;
  const auto respond_to = [&](const std::vector<Array*>& arrays, std::optional<double> delay) {
    std::vector<Array> shifted;
    for (Array* array : arrays) {
      Array& copy = shifted.emplace_back(u_.size());
      std::ranges::copy(*array, copy.begin());
      for (std::size_t point = 0; point < points_; ++point)
        copy[layout_.entry(point, fields_[b].unknown)] += shift;
      std::swap(*array, copy);
    }
    add_response(t, b, shift, delay);
    for (std::size_t k = 0; k < arrays.size(); ++k) std::swap(*arrays[k], shifted[k]);
  };
  respond_to({&state_}, std::nullopt);
  struct Batch {
    std::vector<Array*> arrays;
    double shortest = infinity;
  };
  std::vector<Batch> batches;
  for (std::size_t lag = 0; lag < delayed_.size(); ++lag) {
    const Lag& kind = evaluator_.system().delays[lag];
    if (kind.gather || kind.is_present()) continue;
    if (batches.size() < most_apart) batches.emplace_back();
    batches.back().arrays.push_back(&delayed_[lag]);
    batches.back().shortest = std::min(batches.back().shortest, kind.shortest);
  }
  for (const Batch& batch : batches) respond_to(batch.arrays, batch.shortest);
}

void Fertility::add_response(double t, std::size_t b, double shift, std::optional<double> delay) {
  const double fading = std::exp(-least_rate_ * delay.value_or(0));
  evaluator_.rate(t, Limit::after, state_, &delayed_, rate_);
  const std::size_t size = fields_.size();
  for (std::size_t point = 0; point < points_; ++point) {
    if (!is_empty(point, fields_[b])) continue;
    for (std::size_t a = 0; a < size; ++a) {
      const std::size_t entry = layout_.entry(point, fields_[a].unknown);
      const double slope = (rate_[entry] - base_[entry]) / shift;
      if (!is_empty(point, fields_[a]) || std::isnan(slope)) continue;
      // What an algebraic unknown is made of is not known here.
      if (slope != 0 && layout_.is_algebraic(layout_.entry(point, fields_[b].unknown)))
        fields_[a].grows = true;
      const std::size_t place = (point * size + a) * size + b;
      if (!delay) present_[place] = slope;
      matrix_[place] += slope > 0 || (!delay && a == b) ? slope : -slope * fading;
    }
  }
}

/// G's rightmost eigenvalue reaches r if elimination on r I - G meets a pivot that is not positive.
void Fertility::eliminate() {
  const std::size_t size = fields_.size();
  std::vector<double> least;
  for (const Field& field : fields_)
    least.push_back(least_rate_ - gain_of_patterns(evaluator_.system().linear, field.unknown));
  for (std::size_t point = 0; point < points_; ++point) {
    double* g = &matrix_[point * size * size];
    const double* present = &present_[point * size * size];
    for (std::size_t k = 0; k < size; ++k) {
      if (!is_empty(point, fields_[k])) continue;
      const double pivot = least[k] - g[k * size + k];
      if (pivot < 0) fields_[k].grows = true;
      if (!(pivot > 0)) break;
      for (std::size_t a = k + 1; a < size; ++a) {
        for (std::size_t b = k + 1; b < size; ++b)
          g[a * size + b] += g[a * size + k] * g[k * size + b] / pivot;
        g[a * size + a] += std::min(present[a * size + k] * present[k * size + a], 0.0) / pivot;
      }
    }
  }
}

/// What an integral or a value from elsewhere is made of is not known. So any that is all but zero
/// somewhere counts as growth, if empty ground responds to it.
void Fertility::test_gathered(double t) {
  for (std::size_t lag = 0; lag < delayed_.size(); ++lag) {
    if (!evaluator_.system().delays[lag].gather) continue;
    Array shifted(delayed_[lag].size());
    double largest = 0;
    for (const double value : delayed_[lag]) largest = std::max(largest, std::abs(value));
    const double small = std::max(1e-6 * evaluator_.system().comm.max(largest), 1e-100);
    std::ranges::transform(delayed_[lag], shifted.begin(), [&](double value) {
      return std::abs(value) <= small ? value + small : value;
    });
    std::swap(delayed_[lag], shifted);
    evaluator_.rate(t, Limit::after, state_, &delayed_, rate_);
    std::swap(delayed_[lag], shifted);
    for (std::size_t point = 0; point < points_; ++point) {
      for (Field& field : fields_) {
        const std::size_t entry = layout_.entry(point, field.unknown);
        if (is_empty(point, field) && std::islessgreater(rate_[entry], base_[entry]))
          field.grows = true;
      }
    }
  }
}

}  // namespace tarry
