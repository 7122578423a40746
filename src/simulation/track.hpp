#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "expr/envelope.hpp"
#include "expr/tape.hpp"

namespace tarry::model {

/// Some consecutive local points, and a span of time.
struct Patch {
  std::size_t first = 0;
  std::size_t count = 1;  ///< a power of two that divides `first`; it may reach beyond the last
  double from = 0;
  double to = 0;
};

/// A field over one step, known from samples at equal intervals, or one that never changes. It
/// encloses itself over any patch.
class Track {
 public:
  static constexpr std::size_t samples = 5;

  /// The values must stay while it is in use.
  void set_fixed(expr::Source values, std::size_t points);
  /// A point that moves by less than `noise` is taken to rest.
  void set(std::span<const expr::Source, samples> values, std::size_t points, double from,
           double to, double noise);

  /// Only a single point is enclosed over less than the whole step.
  [[nodiscard]] expr::Envelope over(const Patch& patch) const;

 private:
  /// The points under a leaf of the tree.
  static constexpr std::size_t block = 32;

  void build_tree();
  [[nodiscard]] expr::Envelope within_step(const Patch& patch) const;
  [[nodiscard]] expr::Envelope scan(std::size_t first, std::size_t count) const;

  std::array<expr::Source, samples> values_{};
  std::size_t points_ = 0;
  double from_ = 0;
  double to_ = 0;
  double noise_ = 0;
  std::vector<expr::Envelope> tree_;  ///< as a heap: entry i is the hull of 2i and 2i + 1
};

}  // namespace tarry::model
