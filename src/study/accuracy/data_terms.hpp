#pragma once

#include <array>
#include <string>
#include <vector>

#include "expr/envelope.hpp"
#include "model/model.hpp"

namespace tarry::study {

/// Three coordinates and the time.
using Spot = std::array<double, 4>;
using Region = std::array<expr::Range, 4>;
inline constexpr int time_index = 3;
/// What varies by less than this part of its size is constant.
inline constexpr double rounding_of_data = 1e-12;

/// A largest part of a formula that reads the place, and besides it only the time.
struct DataTerm {
  expr::Id id;
  const std::string* where;  ///< of the formula, in the model
  Region region;             ///< over which it is read
  bool is_start;             ///< of a history or an initial state
};

/// Those of the rates, the start and the sides.
std::vector<DataTerm> data_of(const model::Model& model);

/// The domain's box, over the whole run.
Region whole_region(const model::Model& model);
/// Where a region meets a side of the box.
Region on_side(Region region, int side);
/// One of a sequence that spreads evenly, and keeps off every grid.
Spot place_off_grids(const Region& region, int number);

/// Whether a node reads only the place and the time if its operands do.
bool may_be_data(const expr::Node& node);

/// Evaluates an expression of the place and the time alone, and counts the `operations`.
class Datum {
 public:
  Datum(const expr::Graph& graph, expr::Id id, std::int64_t& operations);

  /// Into a `Spot`, of what it reads.
  [[nodiscard]] const std::vector<int>& indices() const { return indices_; }
  expr::Range over(const Region& region);
  /// NaN where it is not finite.
  double at(const Spot& spot);

 private:
  expr::EnvelopeTape tape_;
  std::vector<int> indices_;
  std::vector<expr::Envelope> inputs_;
  std::int64_t& operations_;
};

}  // namespace tarry::study
