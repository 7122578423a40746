// Elements of degree 1: each point balances the fluxes through the faces halfway to its neighbours.

#include <algorithm>

#include "algebra/simd.hpp"
#include "core/log.hpp"
#include "space/axis/axis_scheme.hpp"

namespace tarry {
namespace {

/// The factors of the differences to the neighbours. One is zero at an end.
struct ThreePointRow {
  double before;
  double after;
};

TARRY_VECTORISED
void apply_three_point_rows(const std::vector<ThreePointRow>& rows, const double* e, Sided a,
                            std::ptrdiff_t lanes, double* out) {
  for (const auto [before, after] : rows) {
    const std::ptrdiff_t down = before == 0 ? 0 : -lanes;
    const std::ptrdiff_t up = after == 0 ? 0 : lanes;
    for (std::ptrdiff_t l = 0; l < lanes; ++l) {
      const double below = before * (e[l + down] - e[l]);
      const double above = after * (e[l + up] - e[l]);
      out[l] = a.before == nullptr ? below + above
                                   : 0.5 * ((a.after[l + down] + a.before[l]) * below +
                                            (a.before[l + up] + a.after[l]) * above);
    }
    e += lanes;
    out += lanes;
    if (a.before != nullptr) a = {a.before + lanes, a.after + lanes};
  }
}

class ThreePointOperator final : public LineOperator {
 public:
  ThreePointOperator(bool is_flux, std::size_t margin, std::vector<ThreePointRow> rows)
      : is_flux_(is_flux), margin_(margin), rows_(std::move(rows)) {}

  void apply(const double* operand, Sided coefficient, std::size_t lanes, double* out) override {
    const std::size_t start = margin_ * lanes;
    log_flops((is_flux_ ? 10 : 5) * rows_.size() * lanes);
    apply_three_point_rows(
        rows_, operand + start,
        is_flux_ ? Sided{coefficient.before + start, coefficient.after + start} : Sided{},
        static_cast<std::ptrdiff_t>(lanes), out);
  }

 private:
  bool is_flux_;
  std::size_t margin_;  ///< the columns before the first row
  std::vector<ThreePointRow> rows_;
};

class ThreePointScheme final : public AxisScheme {
 public:
  /// `points` is null for even ones.
  ThreePointScheme(const AxisPlan& plan, std::shared_ptr<const AxisScheme> points)
      : AxisScheme(plan), points_(std::move(points)) {}

  [[nodiscard]] double position(std::int64_t point) const override {
    return points_ ? points_->position(point) : even_position(point);
  }

  [[nodiscard]] double weight(std::int64_t point) const override {
    if (points_) return points_->weight(point);
    return measure_from(position(point) - gap(point - 1) / 2, (gap(point - 1) + gap(point)) / 2);
  }

  [[nodiscard]] double share_before(std::int64_t point) const override {
    if (points_) return points_->share_before(point);
    if (gap(point) == 0) return 1;
    return measure_from(position(point) - gap(point - 1) / 2, gap(point - 1) / 2) / weight(point);
  }

  [[nodiscard]] IndexRange columns(Derivative /*kind*/, IndexRange rows) const override {
    if (plan().periodic) return {rows.first - 1, rows.end + 1};
    return {std::max<std::int64_t>(rows.first - 1, 0), std::min(rows.end, plan().cells) + 1};
  }

  [[nodiscard]] std::int64_t reach() const override { return 1; }

  [[nodiscard]] std::unique_ptr<LineOperator> line_operator(Derivative kind,
                                                            IndexRange rows) const override {
    std::vector<ThreePointRow> factors;
    for (std::int64_t point = rows.first; point < rows.end; ++point) {
      const double span =
          plan().radial_power == 0 ? 2 * weight(point) : gap(point - 1) + gap(point);
      const auto factor = [&](std::int64_t cell, double sign) {
        if (gap(cell) == 0) return 0.0;
        if (kind == Derivative::first) return sign / span;
        return area(position(point) + sign * gap(cell) / 2) / (gap(cell) * weight(point));
      };
      factors.push_back({factor(point - 1, -1), factor(point, 1)});
    }
    return std::make_unique<ThreePointOperator>(
        kind == Derivative::flux, rows.first - columns(kind, rows).first, std::move(factors));
  }

  [[nodiscard]] Closure closure(int end) const override {
    const std::int64_t point = end * plan().cells;
    const double width = gap(point - end);
    const double inflow = area(position(point)) / weight(point);
    if (points_ || plan().cells < 2) return {inflow, {1 / width, -1 / width}, !points_};
    return {inflow, {1.5 / width, -2 / width, 0.5 / width}, true};
  }

 private:
  /// From a point to the next; zero beyond the ends.
  [[nodiscard]] double gap(std::int64_t point) const {
    if (!plan().periodic && (point < 0 || point >= plan().cells)) return 0;
    return points_ ? position(point + 1) - position(point) : spacing();
  }

  void add_shares(double place, std::vector<Share>& shares) const override {
    const auto cell = static_cast<std::int64_t>(place);
    const double beyond = place - static_cast<double>(cell);
    shares = {{cell, 1 - beyond}, {cell + 1, beyond}};
  }

  std::shared_ptr<const AxisScheme> points_;
};

}  // namespace

std::shared_ptr<const AxisScheme> make_three_point_scheme(const AxisPlan& plan) {
  return std::make_shared<ThreePointScheme>(plan, nullptr);
}

std::shared_ptr<const AxisScheme> make_twin(std::shared_ptr<const AxisScheme> scheme) {
  if (scheme->plan().order == 2) return scheme;
  const AxisPlan plan = scheme->plan();
  return std::make_shared<ThreePointScheme>(plan, std::move(scheme));
}

}  // namespace tarry
