#include "space/axis/tail_filter.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numeric>

#include "space/axis/lobatto.hpp"

namespace tarry {
namespace {

/// A wave that stands still is even or odd in each element, so one degree alone can miss it.
constexpr int fewest_filtered_degrees = 2;
constexpr int degrees_for_one_filtered = 8;
/// Of the highest degree, in crossings of a cell. With half of it, a string whose end absorbs 95%
/// of a wave's amplitude keeps slower modes than its own.
constexpr double top_filter_rate = 2;

/// The filter of one shape of element is the sum of the squares of these linear forms.
struct TailForms {
  TailForms(int degree, int power) {
    const LobattoElement element(degree, power);
    const std::vector<double>& w = element.weights;
    inner_weight = std::accumulate(w.begin() + 1, w.end() - 1, 0.0);
    const int count = std::max(fewest_filtered_degrees, degree / degrees_for_one_filtered);
    // Lanczos' recurrence gives the orthonormal polynomials, times the roots of the weights.
    std::vector<double> before(w.size());
    std::vector<double> next(w.size());
    std::ranges::transform(w, next.begin(), [](double weight) { return std::sqrt(weight); });
    for (int k = 0; k <= degree; ++k) {
      std::vector<double> here = next;
      const double norm = std::sqrt(std::inner_product(here.begin(), here.end(), here.begin(), 0.));
      double centre = 0;
      for (std::size_t i = 0; i < w.size(); ++i) {
        here[i] /= norm;
        centre += element.points[i] * here[i] * here[i];
      }
      for (std::size_t i = 0; i < w.size(); ++i)
        next[i] = (element.points[i] - centre) * here[i] - norm * before[i];
      before = here;
      if (k < 2 || k <= degree - count) continue;
      for (std::size_t i = 0; i < w.size(); ++i)
        here[i] *= std::sqrt(w[i]) * (k - degree + count) / count;
      forms.push_back(std::move(here));
    }
  }

  std::vector<std::vector<double>> forms;
  double inner_weight;  ///< of the points that it shares with no other element
};

class TailFilter final : public LineOperator {
 public:
  TailFilter(const AxisScheme& scheme, IndexRange rows)
      : rows_(rows), columns_(scheme.columns(Derivative::filter, rows)) {
    const AxisPlan& plan = scheme.plan();
    for (std::int64_t first = columns_.first; first < columns_.end - 1;) {
      const IndexRange points = scheme.piece(first);
      first = points.end - 1;
      const int degree = static_cast<int>(points.size()) - 1;
      if (degree < 2) continue;
      const int power = points.first == 0 && plan.origin == 0 ? plan.radial_power : 0;
      const TailForms& tail = shapes_.try_emplace({degree, power}, degree, power).first->second;
      double weight = 0;
      for (std::int64_t point = points.first + 1; point < points.end - 1; ++point)
        weight += scheme.weight(point);
      const double rate = top_filter_rate * static_cast<double>(plan.cells) / plan.length;
      pieces_.push_back({points, &tail, rate * weight / tail.inner_weight});
    }
    for (std::int64_t point = rows.first; point < rows.end; ++point)
      inverse_weights_.push_back(1 / scheme.weight(point));
  }

  void apply(const double* operand, Sided /*coefficient*/, std::size_t lanes,
             double* out) override {
    std::fill_n(out, rows_.size() * lanes, 0.0);
    for (const auto& [points, tail, scale] : pieces_) {
      const double* e = operand + static_cast<std::size_t>(points.first - columns_.first) * lanes;
      for (const std::vector<double>& form : tail->forms) {
        std::array<double, tile_lanes> amounts{};
        for (std::size_t i = 1; i < form.size(); ++i) {
          for (std::size_t l = 0; l < lanes; ++l) amounts[l] += form[i] * (e[i * lanes + l] - e[l]);
        }
        for (std::int64_t point = std::max(points.first, rows_.first);
             point < std::min(points.end, rows_.end); ++point) {
          const auto row = static_cast<std::size_t>(point - rows_.first);
          const double share = scale * form[point - points.first] * inverse_weights_[row];
          for (std::size_t l = 0; l < lanes; ++l) out[row * lanes + l] -= share * amounts[l];
        }
      }
    }
  }

 private:
  struct Piece {
    IndexRange points;
    const TailForms* tail;
    double scale;
  };

  IndexRange rows_;
  IndexRange columns_;
  std::map<std::pair<int, int>, TailForms> shapes_;  ///< by degree and power
  std::vector<Piece> pieces_;
  std::vector<double> inverse_weights_;
};

}  // namespace

std::unique_ptr<LineOperator> make_tail_filter(const AxisScheme& scheme, IndexRange rows) {
  return std::make_unique<TailFilter>(scheme, rows);
}

}  // namespace tarry
