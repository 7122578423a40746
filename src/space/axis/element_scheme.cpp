// Spectral elements on a bounded axis. With G for the slopes at each element's own points, V for
// their weights and W for the sums of those at shared points, the first derivative is
// W^-1 V G, and the second -W^-1 G^T V G. So it is symmetric in W, and conserves to rounding.

#include <algorithm>
#include <cmath>
#include <map>

#include "algebra/simd.hpp"
#include "core/array.hpp"
#include "space/axis/axis_scheme.hpp"
#include "space/axis/lobatto.hpp"

namespace tarry {
namespace {

/// The rounding of a derivative grows with the fourth power of the degree, so a longer spectral
/// axis is cut into elements.
constexpr std::int64_t highest_single_degree = 128;
constexpr std::int64_t degree_of_many = 32;

template <std::size_t Rows>
std::size_t add_tile_rows(const double* matrix, std::size_t n, std::size_t row, const double* in,
                          double* out) {
  constexpr std::size_t lanes = LineOperator::tile_lanes;
  for (; row + Rows <= n; row += Rows) {
    double sums[Rows][lanes] = {};
    for (std::size_t c = 0; c < n; ++c) {
#pragma GCC unroll 4
      for (std::size_t r = 0; r < Rows; ++r) {
        const double entry = matrix[(row + r) * n + c];
#pragma omp simd
        for (std::size_t l = 0; l < lanes; ++l) sums[r][l] += entry * in[c * lanes + l];
      }
    }
    for (std::size_t r = 0; r < Rows; ++r) {
#pragma omp simd
      for (std::size_t l = 0; l < lanes; ++l) out[(row + r) * lanes + l] += sums[r][l];
    }
  }
  return row;
}

/// Adds a square matrix times `in` to `out`.
template <std::size_t Lanes>
void add_element_product(const double* matrix, std::size_t n, const double* in, double* out) {
  if constexpr (Lanes > 1) {
    add_tile_rows<1>(matrix, n, add_tile_rows<4>(matrix, n, 0, in, out), in, out);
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
    factors += n;
    start += (n - 1) * Lanes;
  }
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

class ElementScheme final : public AxisScheme {
 public:
  explicit ElementScheme(const AxisPlan& plan) : AxisScheme(plan) {
    const std::int64_t degree = plan.order != spectral_order          ? plan.order
                                : plan.cells <= highest_single_degree ? plan.cells
                                                                      : degree_of_many;
    count_ = std::max<std::int64_t>(1, plan.cells / degree);
    const auto add = [&](std::int64_t cells, int power) {
      shapes_.try_emplace({cells, power}, static_cast<int>(cells), power);
    };
    add(start(1), power_of(0));
    if (count_ == 1) return;
    add(plan.cells / count_, 0);
    add(reach(), 0);
  }

  [[nodiscard]] double position(std::int64_t point) const override {
    const std::int64_t element = element_after(point);
    if (is_even(point)) return even_position(point);
    return even_position(start(element)) +
           half_width(element) * (1 + shape(element).points[point - start(element)]);
  }

  [[nodiscard]] double weight(std::int64_t point) const override {
    double sum = 0;
    for (std::int64_t element = element_after(point - 1); element <= element_after(point);
         ++element)
      sum += weight_in(element, point);
    return sum;
  }

  [[nodiscard]] double share_before(std::int64_t point) const override {
    if (!is_even(point)) return 0.5;
    return point == 0 ? 0 : weight_in(element_after(point - 1), point) / weight(point);
  }

  [[nodiscard]] IndexRange piece(std::int64_t point) const override {
    return {start(element_after(point)), start(element_after(point) + 1) + 1};
  }

  [[nodiscard]] IndexRange columns(Derivative /*kind*/, IndexRange rows) const override {
    return {piece(rows.first - 1).first, piece(rows.end - 1).end};
  }

  [[nodiscard]] std::int64_t reach() const override { return (plan().cells + count_ - 1) / count_; }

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
    for (std::int64_t element = element_after(read.first); start(element) < read.end - 1;
         ++element) {
      run.elements.push_back(&shape(element));
      const double half = half_width(element);
      const double scale = kind == Derivative::first ? 1 / half : -1 / (half * half);
      for (std::int64_t point = start(element); point <= start(element + 1); ++point)
        run.factors.push_back(scale * weight_in(element, point));
    }
    for (std::int64_t point = rows.first; point < rows.end; ++point)
      run.inverse_weights.push_back(1 / weight(point));
    return std::make_unique<ElementOperator>(std::move(run));
  }

  [[nodiscard]] Closure closure(int end) const override {
    const std::int64_t point = end * plan().cells;
    const std::int64_t element = element_after(point);
    const std::vector<double>& slopes = shape(element).slopes;
    Closure closure{area(position(point)) / weight(point), {}, false};
    for (std::size_t i = 0; i < shape(element).points.size(); ++i) {
      closure.outward.push_back((end == 0 ? -slopes[i] : slopes[slopes.size() - 1 - i]) /
                                half_width(element));
    }
    return closure;
  }

 private:
  /// The ends of the elements keep their even places, so some are one degree higher than others.
  [[nodiscard]] std::int64_t start(std::int64_t element) const {
    return element * plan().cells / count_;
  }
  /// The one that holds the cell after a point, or else the nearest.
  [[nodiscard]] std::int64_t element_after(std::int64_t point) const {
    const std::int64_t cell = std::clamp<std::int64_t>(point, 0, plan().cells - 1);
    return ((cell + 1) * count_ - 1) / plan().cells;
  }
  [[nodiscard]] int power_of(std::int64_t element) const {
    return element == 0 && plan().origin == 0 ? plan().radial_power : 0;
  }
  [[nodiscard]] const LobattoElement& shape(std::int64_t element) const {
    return shapes_.at({start(element + 1) - start(element), power_of(element)});
  }
  [[nodiscard]] double half_width(std::int64_t element) const {
    return spacing() * static_cast<double>(start(element + 1) - start(element)) / 2;
  }
  [[nodiscard]] double weight_in(std::int64_t element, std::int64_t point) const {
    const double half = half_width(element);
    // At the centre the element's own weights hold the power of the radius.
    const double radius = power_of(element) > 0 ? half : position(point);
    return shape(element).weights[point - start(element)] * half * area(radius);
  }

  [[nodiscard]] bool is_even(std::int64_t point) const override {
    return point == plan().cells || point == start(element_after(point));
  }

  void add_shares(double place, std::vector<Share>& shares) const override {
    const std::int64_t element = element_after(static_cast<std::int64_t>(place));
    const LobattoElement& nodes = shape(element);
    const double half_cells = half_width(element) / spacing();
    const double x = (place - static_cast<double>(start(element))) / half_cells - 1;
    double sum = 0;
    for (std::size_t i = 0; i < nodes.points.size(); ++i) {
      const std::int64_t point = start(element) + static_cast<std::int64_t>(i);
      if (std::abs(x - nodes.points[i]) * half_cells <= same_place()) {
        shares = {{point, 1}};
        return;
      }
      shares.push_back({point, nodes.barycentric[i] / (x - nodes.points[i])});
      sum += shares.back().weight;
    }
    for (Share& share : shares) share.weight /= sum;
  }

  std::int64_t count_;
  std::map<std::pair<std::int64_t, int>, LobattoElement> shapes_;  ///< by degree and power
};

}  // namespace

std::shared_ptr<const AxisScheme> make_element_scheme(const AxisPlan& plan) {
  return std::make_shared<ElementScheme>(plan);
}

}  // namespace tarry
