#include "delays/panel_guides.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace tarry {
namespace {

constexpr std::size_t first_point = PanelReview::probes;
constexpr std::size_t last_point = PanelReview::samples - 1 - PanelReview::probes;

/// exp(-z) is zero in doubles beyond this.
constexpr double vanishing_argument = 745;
/// An argument that rises by more from its least sample to the next has the kernel fall off between
/// them. Another factor may hide that, as z does in z exp(-max(z, 0)).
constexpr double steep_rise = 10;
/// A divisor that falls by more than this towards an end has a zero there, as in sin(s)/s. That is
/// no peak, and if it is a pole, the estimate of the error sees it.
constexpr double fall_to_a_zero = 1e-6;

}  // namespace

double PanelReview::least_beside(const Samples& sizes, std::size_t k) const {
  if (k == 0 || k + 1 == samples) return sizes[k];
  const double ratio = (places_[k + 1] - places_[k]) / (places_[k] - places_[k - 1]);
  return sizes[k] - std::max((sizes[k - 1] - sizes[k]) * ratio, (sizes[k + 1] - sizes[k]) / ratio);
}

bool PanelReview::dips_unseen(KernelGuide guide, const Samples& values) const {
  Samples sizes;
  std::ranges::transform(values, sizes.begin(), [](double value) { return std::abs(value); });
  for (std::size_t k = 0; k < samples; ++k) {
    const std::size_t before = k > 0 ? k - 1 : k;
    const std::size_t after = std::min(k + 1, samples - 1);
    if (!(sizes[k] <= sizes[before] && sizes[k] <= sizes[after])) continue;
    const bool changes_sign =
        (values[before] > 0) != (values[k] > 0) || (values[after] > 0) != (values[k] > 0);
    const double least = changes_sign ? 0 : least_beside(sizes, k);
    const double seen = sizes[std::clamp(k, first_point, last_point)];
    // An overflow beside a sample is a fall like any other, but an infinite size is no dip.
    if (!std::isfinite(sizes[k])) continue;
    switch (guide) {
      case KernelGuide::edge:
        if (least < 0 && sizes[k] > 0) return true;
        break;
      case KernelGuide::argument:
        if (std::max(least, 0.0) < std::min(seen - 1, vanishing_argument)) return true;
        if (sizes[k] < steep_rise && std::max(sizes[before], sizes[after]) > sizes[k] + steep_rise)
          return true;
        break;
      case KernelGuide::divisor:
        if (!changes_sign && least < seen / 2 && sizes[k] > fall_to_a_zero * seen) return true;
    }
  }
  return false;
}

void PanelReview::find_edges(const Samples& values, Samples& found) {
  const double middle = places_[samples / 2];
  const double blur = places_[1] - places_[0];
  for (std::size_t k = 0; k + 1 < samples; ++k) {
    if ((values[k] > 0) == (values[k + 1] > 0) || std::isnan(values[k] - values[k + 1])) continue;
    const double share = values[k] / (values[k] - values[k + 1]);
    double edge = std::lerp(places_[k], places_[k + 1], std::isnan(share) ? 0.5 : share);
    // Two edges between the same samples may be the sides of a window.
    if (std::abs(edge - found[k]) > blur) hides_something = true;
    found[k] = edge;
    // The rule is blind to an edge beyond its last point. The whole gap is split off, since secants
    // would creep towards the zero of a curved guide.
    if (k < first_point || k >= last_point) {
      hides_something = true;
      edge = places_[k < first_point ? k + 1 : k];
    }
    if (edge <= middle) edges[0] = std::max(edges[0], edge);
    if (edge > middle) edges[1] = std::min(edges[1], edge);
  }
}

void PanelReview::look_at(std::span<const KernelGuide> guides, const double* values,
                          std::size_t stride) {
  Samples found;
  found.fill(std::numeric_limits<double>::quiet_NaN());
  for (std::size_t g = 0; g < guides.size(); ++g) {
    Samples guide;
    for (std::size_t k = 0; k < samples; ++k) guide[k] = values[k * stride + g];
    if (guides[g] == KernelGuide::edge) find_edges(guide, found);
    hides_something = hides_something || dips_unseen(guides[g], guide);
  }
}

}  // namespace tarry
