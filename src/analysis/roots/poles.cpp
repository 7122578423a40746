#include "analysis/roots/poles.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "analysis/states.hpp"
#include "core/infinity.hpp"

namespace tarry {
namespace {

class PoleSearch {
 public:
  PoleSearch(FrozenHistory& held, std::span<const double> from, std::span<const double> to,
             std::span<const double> terms)
      : held_(held), from_(from), to_(to), terms_(terms) {}

  std::optional<Pole> run() {
    // An uneven cut keeps the samples off round values, at which a rate may be 0/0.
    constexpr double cut = 0.381966011250105;
    std::vector<Part> parts{measure(0, cut, 0), measure(cut, 1, 0)};
    for (int splits = 0, vain = 0; splits < most_splits && vain < most_vain_splits; ++splits) {
      const auto roughest = std::ranges::max_element(parts, {}, &Part::difference);
      const Part part = *roughest;
      if (part.difference == 0) break;
      const bool has_grown = part.difference > std::max(1.0, 100 * part.at_half_depth);
      if (std::isinf(part.difference) || (part.depth == full_depth && has_grown))
        return pole_in(part);
      roughest->difference = 0;
      if (part.depth == full_depth) continue;
      const double middle = (part.low + part.high) / 2;
      std::array halves{measure(part.low, middle, part.depth + 1),
                        measure(middle, part.high, part.depth + 1)};
      if (std::max(halves[0].difference, halves[1].difference) < 0.75 * part.difference) ++vain;
      for (Part& half : halves) {
        half.at_half_depth = part.depth == full_depth / 2 ? part.difference : part.at_half_depth;
        parts.push_back(half);
      }
    }
    return std::nullopt;
  }

 private:
  /// The weights of the eighth difference.
  static constexpr std::array<double, 9> binomials{1, -8, 28, -56, 70, -56, 28, -8, 1};
  /// Halvings that bring a part near the rounding of its ends.
  static constexpr int full_depth = 40;
  /// Enough to follow three jumps or poles to that depth.
  static constexpr int most_splits = 4 * full_depth;
  /// Of those after which the difference has shrunk.
  static constexpr int most_vain_splits = 32;

  /// An interval of the line, which runs from 0 to 1.
  struct Part {
    double low;
    double high;
    int depth;
    /// The largest that rounding does not explain, over the size of its unknown's rates.
    double difference = 0;
    double at_half_depth = 0;  ///< the same, of the part that this one came from
    std::size_t entry = 0;     ///< that has it, or the size of the state on other ranks
    double place = 0;          ///< at which that entry's rate is largest
  };

  void move_to(double place) {
    for (std::size_t i = 0; i < state_.size(); ++i) state_[i] = std::lerp(from_[i], to_[i], place);
  }

  /// False if a delayed value cannot be had, which says nothing of a pole.
  bool evaluate() {
    held_.hold(held_.late_time(), state_);
    held_.residual(rates_);
    return !held_.fault();
  }

  Part measure(double low, double high, int depth) {
    Part part{low, high, depth};
    struct Tally {
      double sum = 0;
      double largest = 0;
      double place = 0;
      int undefined = 0;
    };
    std::vector<Tally> tallies(state_.size());
    for (std::size_t k = 0; k < binomials.size(); ++k) {
      const double place = std::lerp(low, high, static_cast<double>(k) / (binomials.size() - 1));
      move_to(place);
      if (!evaluate()) return part;
      for (std::size_t i = 0; i < tallies.size(); ++i) {
        Tally& tally = tallies[i];
        tally.sum += binomials[k] * rates_[i];
        tally.undefined += std::isnan(rates_[i]) ? 1 : 0;
        if (!(std::abs(rates_[i]) <= tally.largest)) tally.place = place;
        tally.largest = std::max(tally.largest, std::abs(rates_[i]));
      }
    }
    if (depth == 0) {
      for (std::size_t i = 0; i < tallies.size(); ++i) {
        double& size = sizes_[order_.component_of(i)];
        if (std::isfinite(tallies[i].largest)) size = std::max(size, tallies[i].largest);
      }
      comm_.max(sizes_);
    }
    double own = 0;
    for (std::size_t i = 0; i < tallies.size(); ++i) {
      const Tally& tally = tallies[i];
      // One undefined sample may be a 0/0 that has a limit.
      const bool is_singular =
          std::isinf(tally.largest) || (tally.undefined > 1 && depth < full_depth / 2);
      const double excess = std::abs(tally.sum) - 1e-13 * (terms_[i] + 10 * tally.largest);
      const double difference = is_singular ? infinity : excess / sizes_[order_.component_of(i)];
      if (!(difference > own)) continue;
      own = difference;
      part.entry = i;
      part.place = tally.place;
    }
    part.difference = comm_.max(own);
    if (own < part.difference) part.entry = state_.size();
    return part;
  }

  /// The cause is the unknown whose step back makes the rate least.
  Pole pole_in(const Part& part) {
    const bool is_owner = comm_.first_rank_with(part.entry < state_.size()) == comm_.rank();
    const double place = comm_.sum(is_owner ? part.place : 0);
    const std::size_t unknowns = sizes_.size();
    std::size_t cause = part.entry;
    double least = infinity;
    for (std::size_t unknown = 0; unknown < unknowns && unknowns > 1; ++unknown) {
      move_to(place);
      for (std::size_t point = 0; point < order_.point_of(state_.size()); ++point) {
        const std::size_t i = order_.entry(point, unknown);
        state_[i] = std::lerp(state_[i], from_[i], 1e-6);
      }
      if (!evaluate() || !is_owner || !(std::abs(rates_[part.entry]) < least)) continue;
      least = std::abs(rates_[part.entry]);
      cause = order_.entry(order_.point_of(part.entry), unknown);
    }
    std::array<double, 3> found{};
    if (is_owner) {
      found = {static_cast<double>(order_.component_of(cause)),
               std::lerp(from_[cause], to_[cause], place), from_[cause] > to_[cause] ? 1.0 : -1.0};
    }
    comm_.sum(found);
    return {first_named(held_.system(), part.entry).value_or(""),
            {static_cast<std::size_t>(found[0]), found[1], found[2]}};
  }

  FrozenHistory& held_;
  const Comm& comm_ = held_.system().comm;
  EntryOrder order_ = held_.system().layout.order();
  std::span<const double> from_;
  std::span<const double> to_;
  std::span<const double> terms_;
  Array state_{from_.size()};
  Array rates_{from_.size()};
  /// Of each unknown's rates on the line.
  std::vector<double> sizes_ = std::vector<double>(order_.components(), 1e-300);
};

}  // namespace

std::optional<Pole> find_pole(FrozenHistory& held, std::span<const double> from,
                              std::span<const double> to, std::span<const double> terms) {
  if (!held.system().comm.any(!std::ranges::equal(from, to))) return std::nullopt;
  return PoleSearch(held, from, to, terms).run();
}

}  // namespace tarry
