#include "space/pairs/shift_sum.hpp"

#include <algorithm>

#include "algebra/simd.hpp"
#include "core/log.hpp"

namespace tarry {
namespace {

/// `first` and `count` give the part of the box that `sums` covers.
TARRY_VECTORISED void add_shifted(std::span<const ShiftSum::Term> terms, const Layout& box,
                                  const double* field, Shift first, Shift count, double* sums) {
  for (const auto& [shift, factor] : terms) {
    Shift low{};  // the local sources whose targets are in that part
    Shift high{};
    Shift moved{};
    for (int axis = 0; axis < 3; ++axis) {
      moved[axis] = box.first[axis] + shift[axis] - first[axis];
      low[axis] = std::max<std::int64_t>(0, -moved[axis]);
      high[axis] = std::min(box.count[axis], count[axis] - moved[axis]);
    }
    const std::int64_t length = high[0] - low[0];
    const double multiple = factor;
    for (std::int64_t z = low[2]; z < high[2] && length > 0; ++z) {
      for (std::int64_t y = low[1]; y < high[1]; ++y) {
        const double* from = field + (z * box.count[1] + y) * box.count[0] + low[0];
        double* to =
            sums + ((z + moved[2]) * count[1] + y + moved[1]) * count[0] + low[0] + moved[0];
#pragma omp simd
        for (std::int64_t x = 0; x < length; ++x) to[x] += multiple * from[x];
      }
      log_flops(2 * length * std::max<std::int64_t>(high[1] - low[1], 0));
    }
  }
}

}  // namespace

ShiftSum::ShiftSum(const Comm& comm, const Lattice& lattice)
    : lattice_(lattice), group_(comm, &lattice.box, lattice.axes, lattice.box.local_points()) {
  const Layout& box = lattice.box;
  for (int axis = 0; axis < 3; ++axis) {
    first_[axis] = lattice.has(axis) ? 0 : box.first[axis];
    count_[axis] = lattice.has(axis) ? box.points[axis] : box.count[axis];
  }
  const std::vector<std::int64_t> own = box.point_numbers();
  group_.gather(std::vector<double>(own.begin(), own.end()).data(), ordered_);
  if (own.empty()) {
    std::ranges::fill(ordered_, 0.0);
    return;
  }
  sums_.resize(group_.size());
  for (const double each : ordered_) {
    const auto number = static_cast<std::int64_t>(each);
    const std::int64_t x = number % box.points[0] - first_[0];
    const std::int64_t y = number / box.points[0] % box.points[1] - first_[1];
    const std::int64_t z = number / box.points[0] / box.points[1] - first_[2];
    places_.push_back(static_cast<std::size_t>((z * count_[1] + y) * count_[0] + x));
  }
}

void ShiftSum::add(std::span<const Term> terms, const double* field) {
  add_shifted(terms, lattice_.box, field, first_, count_, sums_.data());
}

void ShiftSum::take(std::span<double> out) {
  for (std::size_t i = 0; i < places_.size(); ++i) ordered_[i] = sums_[places_[i]];
  std::ranges::fill(sums_, 0.0);
  group_.add_up(ordered_, out);
}

}  // namespace tarry
