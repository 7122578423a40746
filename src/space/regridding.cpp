#include "space/regridding.hpp"

#include <algorithm>
#include <optional>

#include "core/exchange.hpp"
#include "core/numbering.hpp"
#include "core/options.hpp"
#include "space/grid/grid.hpp"

namespace tarry {
namespace {

/// Has the shares count within the distinct points that they read, and returns those.
std::vector<std::int64_t> renumber(Interpolation& shares) {
  std::vector<std::int64_t> read = shares.points;
  std::ranges::sort(read);
  read.erase(std::ranges::unique(read).begin(), read.end());
  for (std::int64_t& point : shares.points)
    point = std::ranges::lower_bound(read, point) - read.begin();
  return read;
}

/// A point that shares its place, as on a slit, is sought at two places within its own cell, and
/// the line through those gives its value.
Interpolation shares_of_points(const Domain& from, const Domain& to) {
  std::vector<Position> places(to.size());
  for (std::size_t point = 0; point < to.size(); ++point) places[point] = to.position(point);
  to.tell_apart(places);
  std::vector<std::optional<std::size_t>> further(to.size());
  for (std::size_t point = 0; point < to.size(); ++point) {
    Position place = to.position(point);
    if (place == places[point]) continue;
    for (int axis = 0; axis < 3; ++axis) place[axis] = 2 * places[point][axis] - place[axis];
    further[point] = places.size();
    places.push_back(place);
  }
  const Interpolation found = from.locate(places);
  Interpolation shares;
  const auto add = [&](std::size_t place, double factor) {
    for (std::size_t i = found.first[place]; i < found.first[place + 1]; ++i)
      shares.add(found.points[i], factor * found.weights[i]);
  };
  for (std::size_t point = 0; point < to.size(); ++point) {
    add(point, further[point] ? 2 : 1);
    if (further[point]) add(*further[point], -1);
    shares.end_position();
  }
  return shares;
}

/// Of this rank's points along an axis of `to`.
Interpolation shares_along(const Grid& from, const Grid& to, int axis, IndexRange own) {
  Interpolation shares;
  std::vector<AxisScheme::Share> row;
  for (std::int64_t point = own.first; point < own.end; ++point) {
    from.scheme(axis).interpolate(to.scheme(axis).position(point), row);
    for (const AxisScheme::Share& share : row) shares.add(share.point, share.weight);
    shares.end_position();
  }
  return shares;
}

/// The global numbers in `from` of this rank's box in `to`, with the points `read` along `axis`.
std::vector<std::int64_t> box_to_read(const Grid& from, const Grid& to, int axis,
                                      const std::vector<std::int64_t>& read) {
  std::array<std::vector<std::int64_t>, 3> indices;
  for (int each = 0; each < 3; ++each) {
    for (std::int64_t i = to.own(each).first; i < to.own(each).end; ++i) indices[each].push_back(i);
  }
  indices[axis] = read;
  std::vector<std::int64_t> numbers;
  for (const std::int64_t z : indices[2]) {
    for (const std::int64_t y : indices[1]) {
      for (const std::int64_t x : indices[0]) numbers.push_back(from.global_number({x, y, z}));
    }
  }
  return numbers;
}

/// One with the points of `to` up to `axis`, and those of `from` beyond. It only shares them out.
std::unique_ptr<Grid> grid_between(const Grid& from, const Grid& to, int axis) {
  Layout box;
  box.dimension = to.layout().dimension;
  box.periodic.fill(true);
  for (int each = 0; each < 3; ++each)
    box.points[each] = (each <= axis ? to : from).layout().points[each];
  Options options;
  return std::make_unique<Grid>(to.comm(), box, options);
}

std::vector<int> owners_of(const Domain& domain, const std::vector<std::int64_t>& numbers) {
  const Ownership ownership(domain.comm(), domain.size());
  std::vector<int> owners;
  owners.reserve(numbers.size());
  for (const std::int64_t number : numbers) owners.push_back(ownership.owner(number));
  return owners;
}

}  // namespace

/// Fetches some points, which form slabs of `columns` runs of `run` points, and applies `shares`
/// to the runs of each slab.
class Regridding::Stage {
 public:
  Stage(const Domain& from, const std::vector<std::int64_t>& numbers, Interpolation shares,
        std::size_t columns, std::size_t run)
      : exchange_(from.comm(), owners_of(from, numbers)),
        asked_(exchange_.send(numbers)),
        shares_(std::move(shares)),
        columns_(columns),
        run_(run),
        slabs_(numbers.empty() ? 0 : numbers.size() / (columns * run)) {
    for (std::int64_t& point : asked_) point -= from.first();
  }

  [[nodiscard]] Array apply(std::span<const double> state, std::size_t width) const {
    std::vector<double> answers(asked_.size() * width);
    for (std::size_t i = 0; i < asked_.size(); ++i)
      std::copy_n(&state[static_cast<std::size_t>(asked_[i]) * width], width, &answers[i * width]);
    const std::vector<double> values = exchange_.answer(answers, width);
    const std::size_t rows = shares_.first.size() - 1;
    const std::size_t run = run_ * width;
    Array result(slabs_ * rows * run);
    double* out = result.data();
    for (std::size_t slab = 0; slab < slabs_; ++slab) {
      for (std::size_t row = 0; row < rows; ++row, out += run) {
        for (std::size_t k = shares_.first[row]; k < shares_.first[row + 1]; ++k) {
          const auto column = static_cast<std::size_t>(shares_.points[k]);
          const double* in = &values[(slab * columns_ + column) * run];
          const double weight = shares_.weights[k];
          for (std::size_t i = 0; i < run; ++i) out[i] += weight * in[i];
        }
      }
    }
    return result;
  }

 private:
  Exchange exchange_;
  std::vector<std::int64_t> asked_;  ///< the local points that others want
  Interpolation shares_;
  std::size_t columns_;
  std::size_t run_;
  std::size_t slabs_;
};

Regridding::Regridding(const Domain& from, const Domain& to) {
  const auto* source = dynamic_cast<const Grid*>(&from);
  const auto* target = dynamic_cast<const Grid*>(&to);
  const int axes = source != nullptr ? source->layout().dimension : 0;
  if (axes == 0 || target == nullptr || target->layout().dimension != axes) {
    Interpolation shares = shares_of_points(from, to);
    const std::vector<std::int64_t> read = renumber(shares);
    stages_.push_back(std::make_unique<Stage>(from, read, std::move(shares), read.size(), 1));
    return;
  }
  std::unique_ptr<Grid> reached;
  for (int axis = 0; axis < axes; ++axis) {
    std::unique_ptr<Grid> next = axis + 1 < axes ? grid_between(*source, *target, axis) : nullptr;
    const Grid& before = reached ? *reached : *source;
    const Grid& after = next ? *next : *target;
    Interpolation shares = shares_along(*source, *target, axis, after.own(axis));
    const std::vector<std::int64_t> read = renumber(shares);
    stages_.push_back(std::make_unique<Stage>(before, box_to_read(before, after, axis, read),
                                              std::move(shares), read.size(), after.stride(axis)));
    reached = std::move(next);
  }
}

Regridding::~Regridding() = default;

Array Regridding::operator()(std::span<const double> state, EntryOrder order) const {
  Array result;
  for (const auto& stage : stages_) {
    result = stage->apply(state, order.components());
    state = result;
  }
  return result;
}

}  // namespace tarry
