#include "space/axis/cell_polynomial.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/infinity.hpp"

namespace tarry {
namespace {

Jet product_of(const Jet& a, const Jet& b) {
  return {a.value * b.value, a.slope * b.value + a.value * b.slope,
          a.bend * b.value + 2 * a.slope * b.slope + a.value * b.bend};
}

Jet reciprocal_of(const Jet& a) {
  const double r = 1 / a.value;
  return {r, -a.slope * r * r, (2 * a.slope * a.slope * r - a.bend) * r * r};
}

}  // namespace

bool is_trigonometric(const AxisScheme& scheme) {
  const AxisPlan& plan = scheme.plan();
  return plan.periodic && plan.order == spectral_order &&
         scheme.piece(0).end < scheme.piece(1).end && std::ssize(scheme.piece(0)) == plan.cells;
}

bool has_elements(const AxisScheme& scheme) {
  return scheme.plan().order != 2 && !is_trigonometric(scheme) && scheme.piece(0).first == 0;
}

CellPolynomial::CellPolynomial(const AxisScheme& scheme, std::int64_t cell)
    : points_(scheme.piece(cell)), cells_{cell, cell + 1} {
  const AxisPlan& plan = scheme.plan();
  if (scheme.piece(points_.first).first == points_.first) cells_ = {points_.first, points_.end - 1};
  ends_ = {scheme.position(cells_.first), scheme.position(cells_.end)};
  if (is_trigonometric(scheme)) {
    wave_ = std::numbers::pi / plan.length;
    ends_ = {-infinity, infinity};
  }
  for (std::int64_t point = points_.first; point < points_.end; ++point) {
    positions_.push_back(scheme.position(point));
    if (wave_ != 0) phases_.push_back(phase_at(positions_.back()));
  }
  // The scheme's shares at any place between two points give away its barycentric weights. It is
  // the same place for every cell, so that no result depends on which one came first.
  const double middle = (scheme.position(cells_.first) + scheme.position(cells_.first + 1)) / 2;
  std::vector<AxisScheme::Share> shares;
  scheme.interpolate(middle, shares);
  for (std::size_t i = 0; i < positions_.size(); ++i)
    barycentric_.push_back(shares.at(i).weight / inverse_gauge(i, middle, phase_at(middle)).value);
}

Jet CellPolynomial::gauge(double distance) const {
  if (wave_ == 0) return {distance, 1, 0};
  const double angle = wave_ * distance;
  if (points_.size() % 2 == 1)
    return {std::sin(angle), wave_ * std::cos(angle), -wave_ * wave_ * std::sin(angle)};
  const double tangent = std::tan(angle);
  const double slope = wave_ * (1 + tangent * tangent);
  return {tangent, slope, 2 * wave_ * tangent * slope};
}

CellPolynomial::Phase CellPolynomial::phase_at(double x) const {
  const double angle = wave_ * (x - positions_.front());
  return {std::sin(angle), std::cos(angle)};
}

Jet CellPolynomial::inverse_gauge(std::size_t i, double x, Phase phase) const {
  if (wave_ == 0) return reciprocal_of({x - positions_[i], 1, 0});
  const double cosecant = 1 / (phase.sine * phases_[i].cosine - phase.cosine * phases_[i].sine);
  const double cotangent =
      (phase.cosine * phases_[i].cosine + phase.sine * phases_[i].sine) * cosecant;
  const double square = cosecant * cosecant;
  if (points_.size() % 2 == 0)
    return {cotangent, -wave_ * square, 2 * wave_ * wave_ * cotangent * square};
  return {cosecant, -wave_ * cosecant * cotangent, wave_ * wave_ * cosecant * (2 * square - 1)};
}

void CellPolynomial::shares_at(double x, std::vector<Jet>& shares) const {
  if (wave_ != 0) {
    const double period = std::numbers::pi / wave_;
    x -= period * std::rint((x - (positions_.front() + positions_.back()) / 2) / period);
  }
  const auto closest =
      std::ranges::min_element(positions_, {}, [x](double each) { return std::abs(x - each); });
  const auto nearest = static_cast<std::size_t>(closest - positions_.begin());
  // Each term is multiplied by the distance from the nearest point, so that none has a pole here.
  const Jet near = gauge(x - positions_[nearest]);
  const Phase phase = phase_at(x);
  shares.resize(positions_.size());
  Jet sum;
  for (std::size_t i = 0; i < shares.size(); ++i) {
    const Jet ratio = i == nearest ? Jet{1} : product_of(near, inverse_gauge(i, x, phase));
    shares[i] = product_of(ratio, {barycentric_[i]});
    sum = {sum.value + shares[i].value, sum.slope + shares[i].slope, sum.bend + shares[i].bend};
  }
  const Jet scale = reciprocal_of(sum);
  for (Jet& share : shares) share = product_of(share, scale);
}

}  // namespace tarry
