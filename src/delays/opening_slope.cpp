#include <algorithm>
#include <array>
#include <cmath>

#include "algebra/combine.hpp"
#include "delays/evaluator.hpp"

namespace tarry {

/// It solves s = F(s) by fixed-point iteration, with Anderson's acceleration of depth 1.
void Evaluator::find_opening_slope() {
  constexpr int most_rounds = 100;
  constexpr double settled_part = 1e-14;
  const double t = history().newest().t;
  const std::span<const double> u = history().newest().values;
  const std::size_t size = u.size();
  Array slope(size);
  std::ranges::fill(slope, 0.0);
  // Of several solutions, that near the slope before is meant.
  if (t > system_.start || system_.history) past_.slope(t, {}, Limit::before, slope);
  std::ranges::replace_if(
      slope, [](double value) { return !std::isfinite(value); }, 0.0);
  const std::span<double> guess = past_.opening_slope() = std::move(slope);
  Array found(size);
  Array excess(size);
  Array last_found(size);
  Array turn(size);  // of the excess since the last round
  without_faults([&] {
    for (int round = 0; round < most_rounds; ++round) {
      delayed_.forget();
      rate(t, Limit::after, u, nullptr, found);
      std::swap(excess, turn);
      subtract(found.data(), guess.data(), excess);
      subtract(excess.data(), (round > 0 ? turn : excess).data(), turn);
      std::array sums{dot(excess.data(), excess.data(), size),
                      dot(found.data(), found.data(), size), dot(excess.data(), turn.data(), size),
                      dot(turn.data(), turn.data(), size)};
      system_.comm.sum(sums);
      if (!(sums[0] > settled_part * settled_part * sums[1])) return;
      std::ranges::copy(found, guess.begin());
      if (sums[3] > 0) {
        const double share = sums[2] / sums[3];
        combine(std::array{Scaled{1 - share, found.data()}, Scaled{share, last_found.data()}},
                guess.data(), size);
      }
      std::swap(found, last_found);
    }
  });
  delayed_.forget();
}

}  // namespace tarry
