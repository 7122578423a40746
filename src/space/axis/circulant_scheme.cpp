// A periodic axis keeps even points. Its derivatives are the central differences of its order, or
// those of the trigonometric polynomial through all points.

#include <algorithm>
#include <cmath>
#include <numbers>

#include "algebra/lanes.hpp"
#include "core/array.hpp"
#include "core/log.hpp"
#include "space/axis/axis_scheme.hpp"

namespace tarry {
namespace {

using std::numbers::pi;

/// A row that sums to zero, by its weights at the distances 1, 2, ...
struct CentralRow {
  bool is_odd = false;
  std::vector<double> weights;
};

/// Takes `Count` numbers or vectors `V` at a time.
template <bool IsOdd, class V, std::size_t Count>
TARRY_LANEWISE std::size_t convolve_chunks(const std::vector<double>& weights, const double* e,
                                           std::size_t lanes, std::size_t done, std::size_t count,
                                           double* out) {
  constexpr std::size_t width = lane_count<V>;
  for (; done + Count * width <= count; done += Count * width) {
    const double* here = e + done;
    V sums[Count];
#pragma GCC unroll 4
    for (V& sum : sums) sum = V{};
    // The small weights come first, so that they are not lost.
    for (std::size_t k = weights.size(); k > 0; --k) {
#pragma GCC unroll 4
      for (std::size_t i = 0; i < Count; ++i) {
        const V middle = load<V>(here + i * width);
        const V after = load<V>(here + i * width + k * lanes);
        const V before = load<V>(here + i * width - k * lanes);
        sums[i] += weights[k - 1] * (IsOdd ? after - before : (after - middle) + (before - middle));
      }
    }
#pragma GCC unroll 4
    for (std::size_t i = 0; i < Count; ++i) store(out + done + i * width, sums[i]);
  }
  return done;
}

template <bool IsOdd>
TARRY_LANEWISE void convolve_all(const std::vector<double>& weights, const double* e,
                                 std::size_t lanes, std::size_t count, double* out) {
  const std::size_t done = convolve_chunks<IsOdd, Narrow, 4>(weights, e, lanes, 0, count, out);
  convolve_chunks<IsOdd, double, 1>(weights, e, lanes, done, count, out);
}

/// `e` is at the first of the rows.
TARRY_VECTORISED
void convolve(const CentralRow& row, const double* e, std::size_t lanes, std::size_t rows,
              double* out) {
  log_flops((row.is_odd ? 3 : 5) * row.weights.size() * rows * lanes);
  if (row.is_odd) return convolve_all<true>(row.weights, e, lanes, rows * lanes, out);
  convolve_all<false>(row.weights, e, lanes, rows * lanes, out);
}

class CirculantOperator final : public LineOperator {
 public:
  CirculantOperator(const CentralRow& row, std::size_t rows) : row_(row), rows_(rows) {}

  void apply(const double* operand, Sided /*coefficient*/, std::size_t lanes,
             double* out) override {
    convolve(row_, operand + row_.weights.size() * lanes, lanes, rows_, out);
  }

 private:
  const CentralRow& row_;
  std::size_t rows_;
};

/// D a D - R a R, which damps for any positive `a`, however rough. D alone misses the shortest
/// wave, and R sees little else.
class CirculantFlux final : public LineOperator {
 public:
  CirculantFlux(const CentralRow& slope, const CentralRow& ripple, std::size_t rows)
      : slope_(slope),
        ripple_(ripple),
        rows_(rows),
        radius_(slope.weights.size()),
        fluxes_((rows + 2 * radius_) * tile_lanes),
        damping_(rows * tile_lanes) {}

  void apply(const double* operand, Sided coefficient, std::size_t lanes, double* out) override {
    const std::size_t margin = radius_ * lanes;
    const auto twice = [&](const CentralRow& row, double* result) {
      convolve(row, operand + margin, lanes, rows_ + 2 * radius_, fluxes_.data());
      for (std::size_t i = 0; i < rows_ * lanes + 2 * margin; ++i)
        fluxes_[i] *= 0.5 * (coefficient.before[margin + i] + coefficient.after[margin + i]);
      convolve(row, fluxes_.data() + margin, lanes, rows_, result);
    };
    twice(slope_, out);
    twice(ripple_, damping_.data());
    for (std::size_t i = 0; i < rows_ * lanes; ++i) out[i] -= damping_[i];
  }

 private:
  const CentralRow& slope_;
  const CentralRow& ripple_;
  std::size_t rows_;
  std::size_t radius_;
  Array fluxes_;
  Array damping_;
};

class CirculantScheme final : public AxisScheme {
 public:
  explicit CirculantScheme(const AxisPlan& plan)
      : AxisScheme(plan), radius_(is_spectral() ? plan.cells / 2 : plan.order / 2) {
    is_spectral() ? add_trigonometric_rows() : add_central_rows();
  }

  [[nodiscard]] double weight(std::int64_t /*point*/) const override { return spacing(); }

  [[nodiscard]] IndexRange piece(std::int64_t point) const override {
    const std::int64_t count = is_spectral() ? plan().cells : plan().order;
    const std::int64_t first = point - (count - 1) / 2;
    return {first, first + count};
  }

  [[nodiscard]] IndexRange columns(Derivative kind, IndexRange rows) const override {
    const std::int64_t margin = kind == Derivative::flux ? 2 * radius_ : radius_;
    return {rows.first - margin, rows.end + margin};
  }

  [[nodiscard]] std::int64_t reach() const override { return 2 * radius_; }

  [[nodiscard]] std::unique_ptr<LineOperator> line_operator(Derivative kind,
                                                            IndexRange rows) const override {
    if (kind == Derivative::flux)
      return std::make_unique<CirculantFlux>(first_, ripple_, rows.size());
    return std::make_unique<CirculantOperator>(kind == Derivative::first ? first_ : second_,
                                               rows.size());
  }

  [[nodiscard]] double eigenvalue(double angle) const override {
    if (is_spectral()) return -std::pow(angle / spacing(), 2);
    double sum = 0;
    for (std::int64_t k = 1; k <= radius_; ++k)
      sum -= second_.weights[k - 1] * std::pow(2 * std::sin(static_cast<double>(k) * angle / 2), 2);
    return sum;
  }

  [[nodiscard]] double wave_number(double angle) const override {
    if (is_spectral()) return angle / spacing();
    double sum = 0;
    for (std::int64_t k = 1; k <= radius_; ++k)
      sum += 2 * first_.weights[k - 1] * std::sin(static_cast<double>(k) * angle);
    return sum;
  }

 private:
  [[nodiscard]] bool is_spectral() const { return plan().order == spectral_order; }

  void add_central_rows() {
    const double h = spacing();
    const auto r = static_cast<double>(radius_);
    // The binomial coefficients of 2r over the middle one, with signs that alternate.
    double binomial = -1;
    double at_shortest_wave = 0;
    for (std::int64_t distance = 1; distance <= radius_; ++distance) {
      const auto k = static_cast<double>(distance);
      binomial *= -(r - k + 1) / (r + k);
      first_.weights.push_back(binomial / (k * h));
      second_.weights.push_back(2 * binomial / (k * k * h * h));
      ripple_.weights.push_back(binomial);
      if (distance % 2 == 1) at_shortest_wave += 4 * binomial;
    }
    for (double& weight : ripple_.weights) weight *= std::sqrt(-eigenvalue(pi)) / at_shortest_wave;
  }

  void add_trigonometric_rows() {
    const auto n = static_cast<double>(plan().cells);
    const double wave = pi / plan().length;
    const bool has_shortest_wave = plan().cells % 2 == 0;
    for (std::int64_t k = 1; k <= radius_; ++k) {
      const double sine = std::sin(pi * static_cast<double>(k) / n);
      const double cosine = std::cos(pi * static_cast<double>(k) / n);
      // The opposite point is met on both ways round.
      const double sign = (k % 2 == 1 ? 1 : -1) * (2 * k == plan().cells ? 0.5 : 1);
      first_.weights.push_back(sign * wave * (has_shortest_wave ? cosine : 1) / sine);
      second_.weights.push_back(sign * 2 * wave * wave * (has_shortest_wave ? 1 : cosine) /
                                (sine * sine));
      if (has_shortest_wave) ripple_.weights.push_back(sign * wave);
    }
  }

  /// By the barycentric formula, which for the trigonometric polynomial has sines for distances.
  void add_shares(double place, std::vector<Share>& shares) const override {
    const IndexRange points = piece(static_cast<std::int64_t>(place));
    double factor = 1;
    double sum = 0;
    for (std::int64_t point = points.first; point < points.end; ++point) {
      double distance = place - static_cast<double>(point);
      if (is_spectral()) {
        const double angle = pi * distance / static_cast<double>(plan().cells);
        distance = plan().cells % 2 == 0 ? std::tan(angle) : std::sin(angle);
      }
      shares.push_back({point, factor / distance});
      sum += shares.back().weight;
      factor *= is_spectral() ? -1
                              : -static_cast<double>(points.end - 1 - point) /
                                    static_cast<double>(point - points.first + 1);
    }
    for (Share& share : shares) share.weight /= sum;
  }

  std::int64_t radius_;
  CentralRow first_{.is_odd = true, .weights = {}};
  CentralRow second_;
  CentralRow ripple_;
};

}  // namespace

std::shared_ptr<const AxisScheme> make_circulant_scheme(const AxisPlan& plan) {
  return std::make_shared<CirculantScheme>(plan);
}

}  // namespace tarry
