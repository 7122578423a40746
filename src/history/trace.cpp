#include "history/trace.hpp"

#include <algorithm>
#include <utility>

#include "core/archive.hpp"

namespace tarry {

Trace::Trace(EntryOrder order, std::size_t points, Resolution resolution,
             std::vector<std::size_t> components, double states, std::optional<Summary> summary)
    : order_(order),
      points_(points),
      resolution_(resolution),
      components_(std::move(components)),
      states_(states),
      summary_(std::move(summary)),
      size_(summary_ ? summary_->points.size() + 1 : points * components_.size()),
      copies_(size_, resolution),
      fits_(size_, resolution) {}

std::size_t Trace::place_of(std::size_t component) const {
  return static_cast<std::size_t>(std::ranges::lower_bound(components_, component) -
                                  components_.begin());
}

std::size_t Trace::entry(std::size_t point, std::size_t place) const {
  if (!summary_) return EntryOrder(components_.size()).entry(point, place);
  const std::vector<std::size_t>& points = summary_->points;
  const auto found = std::ranges::lower_bound(points, point);
  return found != points.end() && *found == point ? static_cast<std::size_t>(found - points.begin())
                                                  : points.size();
}

void Trace::pick(const double* state, double* own) const {
  if (is_whole()) {
    std::copy_n(state, size_, own);
  } else if (summary_) {
    for (const std::size_t point : summary_->points)
      *own++ = state[order_.entry(point, components_[0])];
    const std::vector<double>& weights = summary_->weights;
    const std::size_t stride = order_.stride();
    const double* field = state + order_.entry(0, components_[0]);
    double mean = 0;
#pragma omp simd reduction(+ : mean)
    for (std::size_t point = 0; point < weights.size(); ++point)
      mean += weights[point] * field[point * stride];
    *own = mean;
  } else {
    const EntryOrder own_order(components_.size());
    for (std::size_t place = 0; place < components_.size(); ++place) {
      for (std::size_t point = 0; point < points_; ++point)
        own[own_order.entry(point, place)] = state[order_.entry(point, components_[place])];
    }
  }
}

void Trace::spread(const double* own, double* state) const {
  if (summary_) {
    for (std::size_t point = 0; summary_->has_mean && point < points_; ++point)
      state[order_.entry(point, components_[0])] = own[size_ - 1];
    for (const std::size_t point : summary_->points)
      state[order_.entry(point, components_[0])] = *own++;
    return;
  }
  const EntryOrder own_order(components_.size());
  for (std::size_t place = 0; place < components_.size(); ++place) {
    for (std::size_t point = 0; point < points_; ++point)
      state[order_.entry(point, components_[place])] = own[own_order.entry(point, place)];
  }
}

void Trace::append(const History::Node& node, std::size_t state_size) {
  if (copies_.size() == 0) earliest_ = node.t;
  History::Node& copy = copies_.append(node.t, node.begins_segment);
  copy.stencil = node.stencil;
  pick(node.values.data(), copy.values.data());
  const int degree = node.polynomial.degree;
  if (degree == 0 || copy.begins_segment) return;
  double* powers = copies_.add_polynomial(degree, degree).data();
  copy.polynomial.length = node.polynomial.length;
  for (std::size_t j = 0; j < static_cast<std::size_t>(degree); ++j)
    pick(node.polynomial.powers.data() + j * state_size, powers + j * size_);
}

void Trace::replace(const History::Node& from, const History::Node& to,
                    std::span<const double> powers, int degree) {
  if (fits_.size() == 0 || fits_.newest().t != from.t || from.begins_segment)
    std::ranges::copy(from.values, fits_.append(from.t, true).values.begin());
  std::ranges::copy(to.values, fits_.append(to.t).values.begin());
  std::ranges::copy(powers, fits_.add_polynomial(degree, degree).begin());
  copies_.release_unread([&](double t) { return is_fitted(t, Limit::after); });
}

void Trace::forget_before(double t) {
  earliest_ = std::max(earliest_, t);
  copies_.release_before(t);
  if (fits_.size() > 0) fits_.release_before(t);
}

bool Trace::is_fitted(double t, Limit limit) const {
  const auto nodes = fits_.nodes();
  const double near = resolution_(t);
  const auto right = limit == Limit::after
                         ? std::ranges::upper_bound(nodes, t + near, {}, &History::Node::t)
                         : std::ranges::lower_bound(nodes, t - near, {}, &History::Node::t);
  return right != nodes.begin() && right != nodes.end() && !right->begins_segment;
}

double Trace::states() const {
  return states_ * static_cast<double>(copies_.allocated() + fits_.allocated() + work_arrays_);
}

void Trace::transfer(const Archive& archive) {
  archive.value("earliest", earliest_);
  copies_.transfer(archive.part("copies"), components_.size());
  if (archive.is_reading() ? archive.has("fits/nodes") : fits_.size() > 0)
    fits_.transfer(archive.part("fits"), components_.size());
}

void Trace::shift(double from, double to) {
  copies_.shift(from, to);
  fits_.shift(from, to);
  earliest_ = (earliest_ - from) + to;
}

}  // namespace tarry
