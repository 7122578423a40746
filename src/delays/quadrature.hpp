#pragma once

#include <array>
#include <functional>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/array.hpp"
#include "core/comm.hpp"
#include "delays/panel_guides.hpp"

namespace tarry {

/// Integrates an array over [0, 1], by Gauss-Kronrod panels that are halved where they disagree.
class Quadrature {
 public:
  using Integrand = std::function<void(double x, std::span<double> values)>;
  /// A point of a panel, with its weight in the Kronrod rule, and by how much that exceeds its
  /// weight in the Gauss rule.
  struct Sample {
    double x;
    double weight;
    double excess;
  };
  /// For each entry, the sums over a panel with those two weights, and that of the absolute values
  /// with the first. A lower bound will do for that, at the price of more panels.
  struct Sums {
    std::span<double> fine;
    std::span<double> difference;
    std::span<double> magnitude;
  };
  /// Collective. Takes the place of an integrand that can be summed faster than point by point.
  using Summation = std::function<void(std::span<const Sample>, const Sums&)>;
  /// The guides of kernels that move. Those of one point lie together in what `evaluate` writes.
  struct Guides {
    std::vector<KernelGuide> kinds;
    std::size_t points = 0;  ///< on this rank
    Integrand evaluate;      ///< collective
  };

  explicit Quadrature(Comm comm) : comm_(std::move(comm)) {}

  /// Looks closely at a factor of the integrand, and from now on cuts the panels so that none of
  /// its features can lie unseen between their points.
  /// `t` is the time at which it is taken, if it reads that.
  void survey(const std::function<double(double x)>& kernel, double t = 0);
  /// The same for the features that one guide shows, which may be far narrower.
  void survey_guide(KernelGuide kind, Integrand guide);
  void always_cut_at(double x) { fixed_cuts_.push_back(x); }
  /// From now on each integral splits its panels until `guides` show nothing between their points.
  void follow(Guides guides) { guides_ = std::move(guides); }
  /// The memory that those take, as a multiple of the integrand's.
  [[nodiscard]] double guide_fields() const {
    return static_cast<double>(guides_.kinds.size() * PanelReview::samples);
  }
  /// Notes the places where a past time that runs linearly from `first` to `last` meets `breaks`.
  /// No panel of the next integral crosses them.
  void cut_at(std::span<const double> breaks, double first, double last);
  /// Collective. `tolerance` is relative to the largest entry of the integral of the magnitude.
  /// Returns false if the panels cannot reach it, as at a pole.
  bool integrate(const Summation& summation, double tolerance, std::span<double> out);
  /// The summation that evaluates `integrand`, which must outlive it, at each point.
  Summation point_by_point(const Integrand& integrand);

  struct Point {
    double x;
    double weight;
  };
  /// Collective. A rule that integrates `integrand`, with `size` entries, to near rounding. None of
  /// its panels is wider than 1 / `panels`.
  std::vector<Point> rule(const Integrand& integrand, std::size_t size, int panels);

 private:
  /// What is known of a panel, on all ranks.
  struct Panel {
    double error = 0;      ///< the largest of any entry
    double magnitude = 0;  ///< the same for the integral of the absolute value
    bool hides_something = false;
    std::optional<double> edge;  ///< where it is best split
  };
  /// Leaves the integral in `fine_`.
  Panel apply_rule(const Summation& summation, double from, double to);
  PanelReview review(double from, double to);

  Comm comm_;
  std::vector<double> fixed_cuts_{0, 1};
  Guides guides_;
  std::vector<double> guide_values_;
  std::vector<double> cuts_;                       ///< for the next integral
  std::vector<std::pair<double, double>> panels_;  ///< all that the last integral has tried
  std::vector<Point>* accepted_ = nullptr;         ///< while `rule` runs
  Array values_;
  Array fine_;
  Array difference_;
  Array magnitude_;
};

}  // namespace tarry
