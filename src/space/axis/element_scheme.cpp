// Spectral elements along an axis. With G for the slopes at each element's own points, V for
// their weights and W for the sums of those at shared points, the first derivative is
// W^-1 V G, and the second -W^-1 G^T V G. So it is symmetric in W, and conserves to rounding.

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "algebra/lanes.hpp"
#include "core/array.hpp"
#include "core/log.hpp"
#include "space/axis/axis_scheme.hpp"
#include "space/axis/lobatto.hpp"

namespace tarry {
namespace {

/// The rounding of a derivative grows with the fourth power of the degree, so a longer spectral
/// axis is cut into elements.
constexpr std::int64_t highest_single_degree = 128;
constexpr std::int64_t degree_of_many = 32;

template <std::size_t Rows>
TARRY_LANEWISE std::size_t add_tile_rows(const double* matrix, std::size_t n, std::size_t row,
                                         const double* in, double* out) {
  constexpr std::size_t width = lane_count<Narrow>;
  constexpr std::size_t vectors = LineOperator::tile_lanes / width;
  for (; row + Rows <= n; row += Rows) {
    double* rows = out + row * LineOperator::tile_lanes;
    Narrow sums[Rows * vectors];
#pragma GCC unroll 12
    for (std::size_t i = 0; i < Rows * vectors; ++i) sums[i] = load<Narrow>(rows + i * width);
    for (std::size_t c = 0; c < n; ++c) {
#pragma GCC unroll 12
      for (std::size_t i = 0; i < Rows * vectors; ++i) {
        sums[i] += matrix[(row + i / vectors) * n + c] *
                   load<Narrow>(in + (c * vectors + i % vectors) * width);
      }
    }
#pragma GCC unroll 12
    for (std::size_t i = 0; i < Rows * vectors; ++i) store(rows + i * width, sums[i]);
  }
  return row;
}

/// Adds a square matrix times `in` to `out`.
template <std::size_t Lanes>
void add_element_product(const double* matrix, std::size_t n, const double* in, double* out) {
  if constexpr (Lanes > 1) {
    add_tile_rows<1>(matrix, n, add_tile_rows<2>(matrix, n, 0, in, out), in, out);
  } else {
    for (std::size_t row = 0; row < n; ++row) {
      double sum = 0;
#pragma omp simd reduction(+ : sum)
      for (std::size_t c = 0; c < n; ++c) sum += matrix[row * n + c] * in[c];
      out[row] += sum;
    }
  }
}

/// The elements that touch some rows.
struct ElementRun {
  Derivative kind;
  std::vector<const LobattoElement*> elements;
  std::vector<double> factors;  ///< of the slopes, by element and then by its points
  std::size_t margin;           ///< the columns before the first row
  std::vector<double> inverse_weights;
  Array sums;  ///< by column
  Array rises;
  Array slopes;
};

template <std::size_t Lanes>
void apply_elements(ElementRun& run, const double* e, Sided a, double* out) {
  std::fill_n(run.sums.data(), run.sums.size() / LineOperator::tile_lanes * Lanes, 0.0);
  const double* factors = run.factors.data();
  double* rises = run.rises.data();
  double* slopes = run.slopes.data();
  std::size_t flops = 0;
  std::size_t start = 0;
  for (const LobattoElement* element : run.elements) {
    const std::size_t n = element->points.size();
    double* sums = run.sums.data() + start;
    // Rises from the first point give a uniform field no slope at all, whatever its size.
    for (std::size_t i = 0; i < n * Lanes; i += Lanes) {
#pragma omp simd
      for (std::size_t l = 0; l < Lanes; ++l) {
        rises[i + l] = e[start + i + l] - e[start + l];
        slopes[i + l] = 0;
      }
    }
    add_element_product<Lanes>(element->slopes.data(), n, rises, slopes);
    for (std::size_t i = 0; i < n; ++i) {
#pragma omp simd
      for (std::size_t l = 0; l < Lanes; ++l) slopes[i * Lanes + l] *= factors[i];
    }
    if (run.kind == Derivative::flux) {
      const double* before = a.before + start;
      const double* after = a.after + start;
      const std::size_t last = (n - 1) * Lanes;
      for (std::size_t i = 0; i < Lanes; ++i) slopes[i] *= after[i];
#pragma omp simd
      for (std::size_t i = Lanes; i < last; ++i) slopes[i] *= 0.5 * (before[i] + after[i]);
      for (std::size_t i = last; i < last + Lanes; ++i) slopes[i] *= before[i];
    }
    if (run.kind == Derivative::first) {
#pragma omp simd
      for (std::size_t i = 0; i < n * Lanes; ++i) sums[i] += slopes[i];
    } else {
      add_element_product<Lanes>(element->transposed.data(), n, slopes, sums);
    }
    flops += (run.kind == Derivative::first ? 2 : 4) * n * n + 3 * n;
    factors += n;
    start += (n - 1) * Lanes;
  }
  log_flops(flops * Lanes);
  const double* sums = run.sums.data() + run.margin * Lanes;
  for (std::size_t i = 0; i < run.inverse_weights.size(); ++i) {
#pragma omp simd
    for (std::size_t l = 0; l < Lanes; ++l)
      out[i * Lanes + l] = run.inverse_weights[i] * sums[i * Lanes + l];
  }
}

TARRY_VECTORISED
void apply_element_run(ElementRun& run, const double* e, Sided a, std::size_t lanes, double* out) {
  if (lanes == 1) return apply_elements<1>(run, e, a, out);
  apply_elements<LineOperator::tile_lanes>(run, e, a, out);
}

class ElementOperator final : public LineOperator {
 public:
  explicit ElementOperator(ElementRun run) : run_(std::move(run)) {}

  void apply(const double* operand, Sided coefficient, std::size_t lanes, double* out) override {
    apply_element_run(run_, operand, coefficient, lanes, out);
  }

 private:
  ElementRun run_;
};

/// How many cells each of the parts between `ends` gets. Half of them go by length and half in
/// equal shares, so that a narrow part is refined with the rest.
std::vector<std::int64_t> share_cells(std::int64_t cells, const std::vector<double>& ends) {
  // The fastest rate of a part grows as degree^4 / width^2. This keeps it below 10^10 times the
  // slowest of the axis, or at what so many cells give anyway.
  const double stiffest = std::max(300.0, 2.5 * static_cast<double>(cells));
  const std::size_t count = ends.size() - 1;
  std::vector<double> widths;
  for (std::size_t i = 0; i < count; ++i) widths.push_back(ends[i + 1] - ends[i]);
  const auto widest = std::ranges::max_element(widths) - widths.begin();
  std::vector<std::int64_t> shares;
  const auto spare = static_cast<double>(cells - std::ssize(widths));
  std::int64_t dealt = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const double so_far =
        (ends[i + 1] + static_cast<double>(i + 1) / static_cast<double>(count)) / 2;
    // Off the middle, so that rounding in a plain fraction does not decide.
    const auto until = static_cast<std::int64_t>(spare * so_far + 0.499) + std::ssize(shares) + 1;
    const auto most = std::max<std::int64_t>(1, std::llround(stiffest * std::sqrt(widths[i])));
    shares.push_back(std::min(until - dealt, most));
    dealt = until;
  }
  shares[widest] += cells - std::accumulate(shares.begin(), shares.end(), std::int64_t{0});
  return shares;
}

class ElementScheme final : public AxisScheme {
 public:
  explicit ElementScheme(const AxisPlan& plan) : AxisScheme(plan) {
    std::vector<double> ends = plan.breaks;
    if (!plan.periodic) ends.insert(ends.begin(), 0);
    ends.push_back(1);
    std::int64_t first = 0;
    for (const std::int64_t cells : share_cells(plan.cells, ends)) {
      const std::int64_t degree = plan.order != spectral_order     ? plan.order
                                  : cells <= highest_single_degree ? cells
                                                                   : degree_of_many;
      const std::int64_t count = std::max<std::int64_t>(1, cells / degree);
      parts_.push_back({first, cells, count, ends[parts_.size()], ends[parts_.size() + 1]});
      first += cells;
      const std::int64_t highest = (cells + count - 1) / count;
      reach_ = std::max(reach_, highest);
      for (const std::int64_t each : {cells / count, highest})
        shapes_.try_emplace({each, 0}, static_cast<int>(each), 0);
    }
    if (plan.origin != 0) return;
    const std::int64_t innermost = parts_[0].start(1);
    shapes_.try_emplace({innermost, plan.radial_power}, static_cast<int>(innermost),
                        plan.radial_power);
  }

  [[nodiscard]] double position(std::int64_t point) const override {
    return position_in(element_after(point), point);
  }

  [[nodiscard]] double weight(std::int64_t point) const override {
    const Element before = element_after(point - 1);
    const Element after = element_after(point);
    return weight_in(before, point) + (after.first == before.first ? 0 : weight_in(after, point));
  }

  [[nodiscard]] double share_before(std::int64_t point) const override {
    const Element before = element_after(point - 1);
    if (point == before.first) return 0;
    return point == before.last ? weight_in(before, point) / weight(point) : 0.5;
  }

  [[nodiscard]] IndexRange piece(std::int64_t point) const override {
    const Element element = element_after(point);
    return {element.first, element.last + 1};
  }

  [[nodiscard]] IndexRange columns(Derivative /*kind*/, IndexRange rows) const override {
    return {piece(rows.first - 1).first, piece(rows.end - 1).end};
  }

  [[nodiscard]] std::int64_t reach() const override { return reach_; }

  [[nodiscard]] std::unique_ptr<LineOperator> line_operator(Derivative kind,
                                                            IndexRange rows) const override {
    const IndexRange read = columns(kind, rows);
    const std::size_t widest = static_cast<std::size_t>(reach() + 1) * LineOperator::tile_lanes;
    ElementRun run{.kind = kind,
                   .elements = {},
                   .factors = {},
                   .margin = static_cast<std::size_t>(rows.first - read.first),
                   .inverse_weights = {},
                   .sums = Array(read.size() * LineOperator::tile_lanes),
                   .rises = Array(widest),
                   .slopes = Array(widest)};
    for (std::int64_t first = read.first; first < read.end - 1;) {
      const Element element = element_after(first);
      run.elements.push_back(element.shape);
      const double half = element.half_width;
      const double scale = kind == Derivative::first ? 1 / half : -1 / (half * half);
      for (std::int64_t point = first; point <= element.last; ++point)
        run.factors.push_back(scale * weight_in(element, point));
      first = element.last;
    }
    for (std::int64_t point = rows.first; point < rows.end; ++point)
      run.inverse_weights.push_back(1 / weight(point));
    return std::make_unique<ElementOperator>(std::move(run));
  }

  [[nodiscard]] Closure closure(int end) const override {
    if (plan().periodic) return {};
    const std::int64_t point = end * plan().cells;
    const Element element = element_after(point);
    const std::vector<double>& slopes = element.shape->slopes;
    Closure closure{area(position(point)) / weight(point), {}, false};
    for (std::size_t i = 0; i < element.shape->points.size(); ++i) {
      closure.outward.push_back((end == 0 ? -slopes[i] : slopes[slopes.size() - 1 - i]) /
                                element.half_width);
    }
    return closure;
  }

 private:
  /// From one break to the next.
  struct Part {
    std::int64_t first;
    std::int64_t cells;
    std::int64_t elements;
    double from;  ///< as a fraction of the axis
    double to;

    /// The ends of the elements keep their even places, so some are one degree higher than others.
    [[nodiscard]] std::int64_t start(std::int64_t element) const {
      return element * cells / elements;
    }
    [[nodiscard]] double fraction(std::int64_t cell) const {
      return std::lerp(from, to, static_cast<double>(cell) / static_cast<double>(cells));
    }
  };
  struct Element {
    std::int64_t first;
    std::int64_t last;
    double from;  ///< as a fraction of the axis
    double to;
    double half_width;
    bool is_at_centre;
    const LobattoElement* shape;
  };

  /// The one that holds the cell after a point, or else the nearest.
  [[nodiscard]] Element element_after(std::int64_t point) const {
    const std::int64_t cells = plan().cells;
    const std::int64_t cell = plan().periodic ? (point % cells + cells) % cells
                                              : std::clamp<std::int64_t>(point, 0, cells - 1);
    const std::int64_t turns = plan().periodic ? (point - cell) / cells : 0;
    const Part& part = *(std::ranges::upper_bound(parts_, cell, {}, &Part::first) - 1);
    const std::int64_t number = ((cell - part.first + 1) * part.elements - 1) / part.cells;
    const std::int64_t first = part.start(number);
    const std::int64_t last = part.start(number + 1);
    const double part_spacing =
        plan().length * (part.to - part.from) / static_cast<double>(part.cells);
    const int power = part.first + first == 0 && plan().origin == 0 ? plan().radial_power : 0;
    return {.first = turns * cells + part.first + first,
            .last = turns * cells + part.first + last,
            .from = static_cast<double>(turns) + part.fraction(first),
            .to = static_cast<double>(turns) + part.fraction(last),
            .half_width = part_spacing * static_cast<double>(last - first) / 2,
            .is_at_centre = power > 0,
            .shape = &shapes_.at({last - first, power})};
  }
  [[nodiscard]] double position_in(const Element& element, std::int64_t point) const {
    if (point == element.last) return plan().origin + plan().length * element.to;
    return plan().origin + plan().length * element.from +
           element.half_width * (1 + element.shape->points[point - element.first]);
  }
  [[nodiscard]] double weight_in(const Element& element, std::int64_t point) const {
    // At the centre the element's own weights hold the power of the radius.
    const double radius = element.is_at_centre ? element.half_width : position_in(element, point);
    return element.shape->weights[point - element.first] * element.half_width * area(radius);
  }

  [[nodiscard]] bool is_even(std::int64_t point) const override {
    return point == 0 || point == plan().cells ||
           (parts_.size() == 1 && point == element_after(point).first);
  }

  void add_shares(double place, std::vector<Share>& shares) const override {
    const double fraction = place / static_cast<double>(plan().cells);
    const Part& part = *(std::ranges::upper_bound(parts_, fraction, {}, &Part::from) - 1);
    const auto cell = static_cast<std::int64_t>(static_cast<double>(part.cells) *
                                                (fraction - part.from) / (part.to - part.from));
    const Element element = element_after(part.first + std::min(cell, part.cells - 1));
    const LobattoElement& nodes = *element.shape;
    const double half_cells = element.half_width / spacing();
    const double x = (fraction - element.from) * plan().length / element.half_width - 1;
    double sum = 0;
    for (std::size_t i = 0; i < nodes.points.size(); ++i) {
      const std::int64_t point = element.first + static_cast<std::int64_t>(i);
      if (std::abs(x - nodes.points[i]) * half_cells <= same_place()) {
        shares = {{point, 1}};
        return;
      }
      shares.push_back({point, nodes.barycentric[i] / (x - nodes.points[i])});
      sum += shares.back().weight;
    }
    for (Share& share : shares) share.weight /= sum;
  }

  std::vector<Part> parts_;
  std::int64_t reach_ = 1;
  std::map<std::pair<std::int64_t, int>, LobattoElement> shapes_;  ///< by degree and power
};

}  // namespace

std::shared_ptr<const AxisScheme> make_element_scheme(const AxisPlan& plan) {
  return std::make_shared<ElementScheme>(plan);
}

}  // namespace tarry
