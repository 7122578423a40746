#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "core/array.hpp"
#include "delays/evaluator.hpp"
#include "state/state_layout.hpp"

namespace tarry {

/// Finds out whether some fields can grow from the points at which they are all but zero.
///
/// At each point it forms the matrix G of those fields from differences of F under a uniform shift,
/// which leaves diffusion out: dF_a/du_a on the diagonal, |dF_a/du_b| off it, plus |dF_a/dz_b| for
/// each delayed value z. G's rightmost eigenvalue bounds the rate of growth. The shift is
/// finite and upwards, since max(u, 0) and sqrt(u) have no slope at zero. Calls are collective.
///
/// Two things keep a wave from passing for growth. Two fields that drive each other with opposite
/// signs only turn, so that loop is left out. And a delayed value that pulls back counts only for
/// what it would be, beside the present, under growth at the least rate.
class Fertility {
 public:
  /// A field with empty ground.
  struct Field {
    std::size_t unknown;
    double empty_below;
    bool grows = false;  ///< what the tests have found
  };

  /// About the newest node. Growth counts above `least_rate`. `fields` must outlive it.
  Fertility(Evaluator& evaluator, const StateLayout& layout, std::span<Field> fields,
            double least_rate);

  /// Tests the solution as it is.
  void test();
  /// Tests it at the time `t` as it may become: with the fields at zero, now and in the past, and
  /// each other unknown at its entry of `levels`.
  void test_at_rest(double t, std::span<const double> levels);

 private:
  void test(double t);
  /// Fills column `b` of G.
  void differentiate(double t, std::size_t b);
  /// To a shift of the present, or else of values that lie at least `delay` back.
  void add_response(double t, std::size_t b, double shift, std::optional<double> delay);
  void test_gathered(double t);
  void eliminate();
  [[nodiscard]] bool is_empty(std::size_t point, const Field& field) const;

  Evaluator& evaluator_;
  const StateLayout& layout_;
  std::span<Field> fields_;
  double least_rate_;
  std::span<const double> u_;
  std::size_t points_;  ///< on this rank
  Array state_;
  Evaluator::Delayed delayed_;
  Array base_;
  Array rate_;
  Array matrix_;   ///< G at each point, row after row
  Array present_;  ///< dF/du in the same way, with its signs
};

}  // namespace tarry
