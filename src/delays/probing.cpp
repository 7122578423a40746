#include "delays/probing.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include <tarry/error.hpp>

#include "core/array.hpp"
#include "core/numbering.hpp"
#include "core/scramble.hpp"

namespace tarry {
namespace {

std::int64_t next_prime(std::int64_t least) {
  for (;; ++least) {
    std::int64_t factor = 2;
    while (factor * factor <= least && least % factor != 0) ++factor;
    if (factor * factor > least) return least;
  }
}

/// Takes the columns in groups, by their remainder. If a row reads one column of a group, scaling
/// each column by a factor that stands for a digit of its number scales the row by exactly that
/// factor, rounding and all. A row that reads more shows no such factor, and waits for another
/// divisor.
class Prober {
 public:
  Prober(const Comm& comm, const LinearMap& map)
      : map_(map),
        first_(first_number(comm, map.in_size)),
        columns_(static_cast<std::int64_t>(comm.sum(static_cast<double>(map.in_size)))) {
    apply_to_group(0, 1, 0, plain_);
    for (std::size_t row = 0; row < plain_.size(); ++row) {
      if (!std::isfinite(plain_[row])) {
        found_.push_back({row, 0, 0, plain_[row]});
      } else if (plain_[row] != 0) {
        open_.push_back(row);
      }
    }
  }

  [[nodiscard]] std::int64_t columns() const { return columns_; }
  [[nodiscard]] bool has_open_rows() const { return !open_.empty(); }
  Couplings& found() { return found_; }

  void try_groups(std::int64_t groups) {
    Couplings trial;
    std::vector<bool> is_mixed(plain_.size());
    for (std::int64_t group = 0; group < groups; ++group) {
      apply_to_group(group, groups, 0, plain_);
      const std::size_t before = trial.size();
      for (const std::size_t row : open_) {
        if (plain_[row] != 0 && !is_mixed[row]) trial.push_back({row, group, 0, plain_[row]});
      }
      for (std::int64_t place = groups; place < columns_; place *= base()) {
        apply_to_group(group, groups, place, scaled_);
        for (Coupling& entry : std::span(trial).subspan(before)) {
          const std::optional<int> digit = digit_of(scaled_[entry.row], entry.value);
          entry.column += place * digit.value_or(0);
          if (!digit || entry.column >= columns_) is_mixed[entry.row] = true;
        }
      }
    }
    for (const auto& [row, column, delay, value, is_slope] : trial) {
      if (!is_mixed[row]) found_.push_back({row, column, delay, value / scattered(column)});
    }
    std::erase_if(open_, [&](std::size_t row) { return !is_mixed[row]; });
  }

 private:
  [[nodiscard]] int base() const { return map_.is_exact ? 256 : 3; }
  [[nodiscard]] double factor(int digit) const {
    return map_.is_exact ? std::ldexp(1.0, digit - 128) : digit - 1;
  }
  [[nodiscard]] std::optional<int> digit_of(double scaled, double plain) const {
    const double ratio = scaled / plain;
    const double digit = map_.is_exact ? std::logb(ratio) + 128 : ratio + 1;
    if (!(digit >= 0 && digit < base()) || factor(static_cast<int>(digit)) != ratio)
      return std::nullopt;
    return static_cast<int>(digit);
  }

  /// `place` is the value of the digit to show, or zero for none.
  void apply_to_group(std::int64_t group, std::int64_t groups, std::int64_t place, Array& out) {
    std::ranges::fill(in_, 0.0);
    for (std::int64_t i = (group + groups - first_ % groups) % groups; i < std::ssize(in_);
         i += groups) {
      const std::int64_t column = first_ + i;
      in_[static_cast<std::size_t>(i)] =
          scattered(column) * (place == 0 ? 1 : factor(static_cast<int>(column / place % base())));
    }
    map_.apply(in_, out);
  }

  const LinearMap& map_;
  std::int64_t first_;
  std::int64_t columns_;
  Array in_{map_.in_size};
  Array plain_{map_.out_size};
  Array scaled_{map_.out_size};
  std::vector<std::size_t> open_;
  Couplings found_;
};

}  // namespace

double scattered(std::int64_t index) {
  const std::uint64_t bits = scramble(0, static_cast<std::uint64_t>(index));
  return ((bits >> 5U & 1U) != 0 ? 1 : -1) * (1 + static_cast<double>(bits >> 11U) * 0x1p-53);
}

Couplings find_entries(const Comm& comm, const LinearMap& map) {
  constexpr std::int64_t most_groups = 5000;
  Prober prober(comm, map);
  for (std::int64_t groups = 1; comm.any(prober.has_open_rows());
       groups = next_prime(groups + 1 + groups / 4)) {
    if (groups > most_groups) {
      throw InputError(
          "the right-hand side couples too many entries for its Jacobian to be found by "
          "differences; call set_jacobian");
    }
    prober.try_groups(prober.columns() <= 8 * groups ? prober.columns() : groups);
  }
  std::ranges::sort(prober.found(), {},
                    [](const Coupling& term) { return std::pair(term.row, term.column); });
  return std::move(prober.found());
}

}  // namespace tarry
